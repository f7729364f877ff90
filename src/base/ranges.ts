/** Both ends count, as in HTTP. */
export interface ByteRange {
  start: number;
  end: number;
}

export type RangeRequest = { start: number; end?: number } | { suffix: number };

const clamp = (digits: string): number => Math.min(Number(digits), Number.MAX_SAFE_INTEGER);

/** Reads one range. HTTP has a server answer anything else, several ranges included, with the whole object. */
export function parseRange(header: string | undefined): RangeRequest | undefined {
  const match = header === undefined ? null : /^bytes=[ \t]*(\d*)-(\d*)$/i.exec(header);
  if (!match) return undefined;
  const [, first, last] = match;
  if (!first) return last ? { suffix: clamp(last) } : undefined;
  if (!last) return { start: clamp(first) };
  return clamp(last) < clamp(first) ? undefined : { start: clamp(first), end: clamp(last) };
}

export function rangeHeader(request: RangeRequest): string {
  return "suffix" in request ? `bytes=-${request.suffix}` : `bytes=${request.start}-${request.end ?? ""}`;
}

export function resolveRange(request: RangeRequest, size: number): ByteRange | "unsatisfiable" {
  const start = "suffix" in request ? Math.max(0, size - request.suffix) : request.start;
  if (start >= size) return "unsatisfiable";
  return { start, end: "suffix" in request ? size - 1 : Math.min(request.end ?? size, size - 1) };
}

export function rangeLength(range: ByteRange): number {
  return range.end - range.start + 1;
}

export function contentRange(range: ByteRange | "unsatisfiable", size: number): string {
  return range === "unsatisfiable" ? `bytes */${size}` : `bytes ${range.start}-${range.end}/${size}`;
}

/** Where a part lies in its object. An empty object has one part, which is no range. */
export function partRange(parts: { size: number }[], number: number): ByteRange | "unsatisfiable" | undefined {
  const part = parts[number - 1];
  if (!part) return "unsatisfiable";
  const start = parts.slice(0, number - 1).reduce((sum, earlier) => sum + earlier.size, 0);
  return start + part.size === 0 ? undefined : { start, end: start + part.size - 1 };
}
