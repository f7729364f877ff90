import { reportFailure } from "../base/failures.js";
import type { Log } from "../base/log.js";
import { plainError } from "../http/plain-errors.js";
import { nextRequestId } from "../http/request-id.js";
import type { HttpResponse } from "../http/types.js";

/** Gives a reply its ID, and turns a failure into one that no cache keeps. */
export async function rendered(reply: Promise<HttpResponse>, log: Log): Promise<HttpResponse> {
  const requestId = nextRequestId();
  const response = await reply.catch((thrown: unknown) => {
    const refusal = plainError(reportFailure(thrown, log, "A CDN request failed", { requestId }));
    refusal.headers["cache-control"] = "no-store";
    return refusal;
  });
  response.headers["x-trans-id"] = requestId;
  return response;
}
