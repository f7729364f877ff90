/** Health checks as set-ups made for MinIO, and HAProxy's default, ask for them. */
import { isRead } from "../http/methods.js";
import type { HttpRequest } from "../http/types.js";

export type Probe = "live" | "ready";

const PREFIX = "/minio/health/";
const PROBES = new Map<string, Probe>([
  ["live", "live"],
  ["ready", "ready"],
  // `mc ready` asks for these.
  ["cluster", "ready"],
  ["cluster/read", "ready"],
]);
const PRESIGNED = /(?:^|&)(?:X-Amz-)?Signature=/;

/** A signed request is no probe, so a bucket named `minio` keeps all of its keys. */
export function probeOf(request: HttpRequest): Probe | undefined {
  const { method, path, query, headers } = request;
  if (path === "/") return method === "OPTIONS" && headers.origin === undefined ? "ready" : undefined;
  if (!path.startsWith(PREFIX) || !isRead(request) || headers.authorization || PRESIGNED.test(query)) return undefined;
  return PROBES.get(path.slice(PREFIX.length));
}
