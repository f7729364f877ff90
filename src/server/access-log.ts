import { unescape as unescapeLeniently } from "node:querystring";
import type { Log } from "../base/log.js";
import type { Handler } from "../http/types.js";

const CREDENTIAL_NAME = /sig|credential|token|secret|password|accesskey|authorization|customer-key/i;
const PAGING_TOKEN = "continuation-token";

/** A presigned URL is a credential for as long as it lasts. */
export function redactQuery(query: string): string {
  const redacted = query.split("&").map((pair) => {
    const [name = ""] = pair.split("=", 1);
    return name !== PAGING_TOKEN && CREDENTIAL_NAME.test(unescapeLeniently(name)) ? `${name}=REDACTED` : pair;
  });
  return redacted.join("&");
}

/** Logs each request once its reply has been sent. */
export function withAccessLog(handler: Handler, listener: string, log: Log): Handler {
  return async (request) => {
    const started = performance.now();
    const peer = request.peerAddress();
    const response = await handler(request);
    const onFinish = (bytesSent: number): void => {
      response.onFinish?.(bytesSent);
      const entry = {
        listener,
        peer,
        method: request.method,
        host: request.headers.host,
        path: request.path,
        query: request.query === "" ? undefined : redactQuery(request.query),
        status: response.status,
        bytesSent,
        ms: Math.round((performance.now() - started) * 10) / 10,
        requestId: response.headers["x-amz-request-id"] ?? response.headers["x-trans-id"],
        userAgent: request.headers["user-agent"],
      };
      log.info(entry, "request");
    };
    return { ...response, onFinish };
  };
}
