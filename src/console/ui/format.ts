export const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const AMOUNT = new Intl.NumberFormat(undefined, { maximumFractionDigits: 1 });

export function formatBytes(bytes: number): string {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${AMOUNT.format(bytes / 1024 ** power)} ${BYTE_UNITS[power]}`;
}

export const formatTime = (time: Date | number | undefined): string => (time === undefined ? "" : TIME.format(time));

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

/** A browser gives a header's bytes as Latin-1, and nearly all clients send UTF-8. */
export function headerText(bytes: string): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
  } catch {
    return bytes;
  }
}
