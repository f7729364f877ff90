const KIB = 1024;

/** 32 KiB of headers and a request line. The APIs have smaller limits, so that they can answer in their own words. */
export const MAX_HEAD_BYTES = 40 * KIB;

/** The socket is no longer read once this much of an upload waits for the handler. A few more reads may arrive. */
export const UPLOAD_BUFFER_BYTES = 512 * KIB;

/** A large buffer is written in slices, so that a slow reader's progress shows. */
export const WRITE_SLICE_BYTES = 256 * KIB;

/** A download lets other connections run after this many bytes. */
export const YIELD_BYTES = 1024 * KIB;

/** How long a connection's last reply waits for the rest of an unwanted upload. */
export const LINGER_MS = 2_000;

export const MAX_SWEEP_INTERVAL_MS = 1_000;

/** How often, in each `stallTimeoutMs`, a download that waits is checked for progress. */
export const PROGRESS_CHECKS = 8;

export const NODE_KEEP_ALIVE_MS = 75_000;
export const NODE_HEAD_TIMEOUT_MS = 60_000;

/** What replies announce. uWebSockets.js closes an idle connection after 8 to 12 s. */
export const UWS_KEEP_ALIVE_SECONDS = 7;

export const CUT_HEADER_REMEDY =
  "uWebSockets.js cuts such characters off a header's ends. Encode the value, or start the server with --http node.";

/** Well inside the 8 to 12 s after which uWebSockets.js drops a slow connection. */
export const UWS_NUDGE_MS = 3_000;

/** Above this, a corked `end` can lose bytes. */
export const UWS_MAX_END_BYTES = 16 * KIB;

/** uWebSockets.js may hold the tail of a finished reply, and does not say when that has left. */
export const UWS_FLUSH_MS = 500;

/** Linux doubles this, and the result must stay under the 512 KiB that uWebSockets.js reads at once. */
export const UWS_RECEIVE_BUFFER_BYTES = 192 * KIB;

/** Requests that start together, and the largest body among them. */
export const MAX_BATCH_REQUESTS = 64;
export const MAX_BATCHED_BODY_BYTES = 16 * KIB;
