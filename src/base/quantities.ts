/** Numbers with units. Each reader gives NaN for text that it does not understand. */

const PREFIXES = "kmgtp";
const SECONDS_IN: Record<string, number> = { "": 1, s: 1, m: 60, min: 60, h: 3600, d: 86_400 };

/** `KB` to `PB` count in thousands. `KiB` counts in 1024s, as do Kubernetes' `Ki` and Docker's bare `K`. */
export function readBytes(text: string): number {
  const [, amount, prefix, binary, byte] =
    /^(\d+(?:\.\d+)?)\s*(?:([kmgtp])(i)?)?(b)?$/.exec(text.trim().toLowerCase()) ?? [];
  if (prefix === undefined) return amount?.includes(".") ? Number.NaN : Number(amount);
  return Math.round(Number(amount) * (byte && !binary ? 1000 : 1024) ** (PREFIXES.indexOf(prefix) + 1));
}

export function readSeconds(text: string): number {
  const [, amount, unit = ""] = /^(\d+)\s*(s|m|min|h|d)?$/.exec(text.trim().toLowerCase()) ?? [];
  return Number(amount) * (SECONDS_IN[unit] ?? Number.NaN);
}

export const readCount = (text: string): number => (/^\s*\d+\s*$/.test(text) ? Number(text) : Number.NaN);
