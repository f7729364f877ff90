import { StoreError } from "../base/errors.js";
import { reportFailure } from "../base/failures.js";
import type { Log } from "../base/log.js";
import type { HeaderMap } from "../base/model.js";
import type { HttpResponse } from "../http/types.js";

export function parseJson(body: Buffer): unknown {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
  } catch {
    throw new StoreError("InvalidArgument", "The body must be JSON in UTF-8.");
  }
}

export function jsonReply(status: number, document: object, headers?: HeaderMap): HttpResponse {
  return {
    status,
    headers: {
      ...headers,
      "content-type": "application/json",
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    },
    body: `${JSON.stringify(document)}\n`,
  };
}

export function errorReply(thrown: unknown, log: Log): HttpResponse {
  const { code, message, status, headers } = reportFailure(thrown, log, "An admin request failed");
  return jsonReply(status, { code, message }, headers);
}
