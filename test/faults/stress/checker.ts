/** The ETag of what the key holds, or null. */
export type State = string | null;

export interface Operation {
  label: string;
  start: number;
  end: number;
  /** It changes no state, whatever the order. */
  onlyReads: boolean;
  /** The state afterwards, or undefined if the reply that was seen is impossible in this state. */
  step(state: State): State | undefined;
}

/**
 * Wing and Gong's search, remembering what it has tried: is there an order of the operations that keeps real time and
 * explains every reply? Returns nothing if so, else the operations at the furthest point that any order reached.
 */
export function findViolation(history: Operation[], initial: State = null): string[] | undefined {
  const operations = [...history].sort((a, b) => a.start - b.start);
  const tried = new Set<string>();
  // All before `next` are placed, apart from those in `open`.
  const stack = [{ next: 0, open: [] as number[], state: initial }];
  let furthest = { placed: -1, labels: [] as string[] };
  for (let point = stack.pop(); point; point = stack.pop()) {
    let { next } = point;
    const open = [...point.open];
    let firstEnd = Math.min(...open.map((index) => operations[index].end));
    for (; next < operations.length && operations[next].start < firstEnd; next++) {
      open.push(next);
      firstEnd = Math.min(firstEnd, operations[next].end);
    }
    if (open.length === 0) return undefined;
    const placed = next - open.length;
    if (placed > furthest.placed)
      furthest = { placed, labels: [`state ${point.state}`, ...open.map((index) => operations[index].label)] };
    // A read that fits now loses nothing by going first, which spares trying every subset of the reads.
    const { state: before } = point;
    const read = open.find((index) => operations[index].onlyReads && operations[index].step(before) !== undefined);
    for (const index of read === undefined ? open : [read]) {
      const state = operations[index].step(point.state);
      const rest = open.filter((other) => other !== index);
      const name = `${next} ${rest} ${state}`;
      if (state === undefined || tried.has(name)) continue;
      tried.add(name);
      stack.push({ next, open: rest, state });
    }
  }
  return furthest.labels;
}

export interface Observed {
  api: "s3" | "cloudFiles";
  method: string;
  /** The ETag of the body that a PUT sent, or that a read got. */
  etag?: string;
  ifMatch?: string;
  ifNoneMatch?: string;
  status: number;
}

/** What a single copy of the object would answer, and hold afterwards. */
function model({ api, method, etag, ifMatch, ifNoneMatch }: Observed, state: State): [number, State] {
  const mismatch = ifMatch !== undefined && ifMatch !== state;
  if (method === "PUT") {
    if (mismatch) return [state === null ? 404 : 412, state];
    if (ifNoneMatch && state !== null) return [412, state];
    return [api === "s3" ? 200 : 201, etag];
  }
  if (state === null) return [method === "DELETE" && api === "s3" ? 204 : 404, null];
  if (mismatch) return [412, state];
  if (method === "DELETE") return [204, null];
  return [ifNoneMatch === state ? 304 : 200, state];
}

export function operation(seen: Observed, start: number, end: number): Operation {
  const showsValue = seen.status === 200 && seen.method !== "PUT";
  return {
    label: JSON.stringify({ ...seen, start, end }),
    start,
    end,
    onlyReads: seen.status >= 300 || seen.method === "GET" || seen.method === "HEAD",
    step(state) {
      const [status, after] = model(seen, state);
      return status === seen.status && (!showsValue || seen.etag === state) ? after : undefined;
    },
  };
}
