import type { WireRequest } from "../client.js";

export const REPLY_TIMEOUT_SECONDS = 10;

/** What a reply must have, beside a 2xx status. The ETag has no quotes; the names are those of a listing. */
export type Expectation = { body: string } | { etag: string } | { names: string[] };

/** While the clock runs: compare every reply in full, or only its status and size. */
export type Check = "full" | "status";

export interface Load {
  url: string;
  /** At least one for each connection. */
  requests: (WireRequest & { expected: Expectation })[];
  connections: number;
  seconds: number;
  /** The default is "full". */
  check?: Check;
  /** For the tool's own files. */
  folder: string;
}

/** Replies a second, and latencies in milliseconds. */
export interface Sample {
  rate: number;
  p50: number;
  p99: number;
}

/** Rejects if any request fails or any reply is not the expected one. */
export type LoadTool = (load: Load) => Promise<Sample & { replies: number }>;
