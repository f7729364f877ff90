import { toStoreError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { plainError } from "../http/plain-errors.js";
import { nextRequestId } from "../http/request-id.js";
import type { HttpResponse } from "../http/types.js";

/** Gives a reply its ID, and turns a failure into one that no cache keeps. */
export async function rendered(reply: Promise<HttpResponse>, log: Log): Promise<HttpResponse> {
  const requestId = nextRequestId();
  const response = await reply.catch((thrown: unknown) => {
    const error = toStoreError(thrown);
    if (error.code === "InternalError") log.error({ err: error.cause ?? error, requestId }, "A CDN request failed");
    const refusal = plainError(error);
    refusal.headers["cache-control"] = "no-store";
    return refusal;
  });
  response.headers["x-trans-id"] = requestId;
  return response;
}
