import { request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { StoreError } from "../base/errors.js";
import type { Log } from "../base/log.js";

const PURGE_TIMEOUT_MS = 10_000;

export interface Purge {
  path: string;
  /** The entry of `Surrogate-Key` that marks what is to go. */
  tag: string;
}

/** Not `fetch`, which would resolve a key's `..` segments. */
function purgeEdge(edge: string, { path, tag }: Purge): Promise<void> {
  const url = new URL(edge);
  const request = url.protocol === "https:" ? secureRequest : plainRequest;
  const options = {
    method: "PURGE",
    path: url.pathname.replace(/\/$/, "") + path,
    headers: { "surrogate-key": tag, "content-length": 0 },
    agent: false,
    signal: AbortSignal.timeout(PURGE_TIMEOUT_MS),
  };
  return new Promise((resolve, reject) => {
    request(url, options, (response) => {
      const { statusCode = 0 } = response;
      if (statusCode >= 200 && statusCode < 300) resolve();
      else reject(new Error(`The edge answered ${statusCode}`));
      response.destroy();
    })
      .on("error", reject)
      .end();
  });
}

/** Tries every edge, whatever the others answer. Their addresses are for the log and not for clients. */
export async function purgeEdges(edges: string[], purge: Purge, log: Log): Promise<void> {
  let failures = 0;
  const attempts = edges.map((edge) =>
    purgeEdge(edge, purge).catch((err: unknown) => {
      failures++;
      log.warn({ err, edge }, "An edge could not be purged");
    }),
  );
  await Promise.all(attempts);
  if (failures === 0) return;
  throw new StoreError("ServiceUnavailable", `${failures} of ${edges.length} edges could not be purged. Try again.`);
}
