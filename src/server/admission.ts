/** Bounds the memory of running requests: each is weighed by what it can hold, and what does not fit is refused. */
import { closeBody } from "../base/bytes.js";
import { StoreError } from "../base/errors.js";
import { plainError } from "../http/plain-errors.js";
import type { Handler, HttpRequest, HttpResponse } from "../http/types.js";
import { errorResponse } from "../s3/xml/errors.js";
import { type Api, replyWeight, requestWeight, SMALL_WEIGHT } from "./weights.js";

/** Heavy requests leave this much of the budget to light ones, so that stalled transfers do not stop small reads. */
const LIGHT_SHARE = 1 / 8;
const MAX_LIGHT_WEIGHT = 256 * 1024;
const RETRY_AFTER_SECONDS = "1";

function refusal(api: Api): HttpResponse {
  const error = new StoreError("SlowDown", undefined, { headers: { "retry-after": RETRY_AFTER_SECONDS } });
  return api === "s3" ? errorResponse(error) : plainError(error);
}

/** One front thread's budget. Nothing waits for room: a queue would itself hold memory. */
export class Admission {
  private held = 0;
  private heldByHeavy = 0;
  private readonly heavyBudget: number;

  constructor(private readonly budget: number) {
    this.heavyBudget = budget * (1 - LIGHT_SHARE);
  }

  guard(api: Api, next: Handler): Handler {
    return async (request) => {
      const weight = requestWeight(api, request);
      if (!this.fits(weight)) return refusal(api);
      this.count(weight, 1);
      let response: HttpResponse;
      try {
        response = await next(request);
      } finally {
        this.count(weight, -1);
      }
      return this.holdWhileSending(api, request, response);
    };
  }

  /** What a read holds is known only from its reply. The reply to a write is never withdrawn. */
  private holdWhileSending(api: Api, { method }: HttpRequest, response: HttpResponse): HttpResponse {
    const weight = method === "HEAD" ? 0 : replyWeight(response);
    if (weight <= SMALL_WEIGHT) return response;
    if (method === "GET" && !this.fits(weight)) {
      closeBody(response.body);
      response.onFinish?.(0);
      return refusal(api);
    }
    this.count(weight, 1);
    const onFinish = (bytesSent: number): void => {
      this.count(weight, -1);
      response.onFinish?.(bytesSent);
    };
    return { ...response, onFinish };
  }

  private fits(weight: number): boolean {
    if (weight <= MAX_LIGHT_WEIGHT) return this.held + weight <= this.budget;
    // One that outweighs the whole budget runs alone rather than never.
    if (weight > this.heavyBudget) return this.heldByHeavy === 0;
    return this.heldByHeavy + weight <= this.heavyBudget && this.held + weight <= this.budget;
  }

  private count(weight: number, sign: 1 | -1): void {
    this.held += sign * Math.min(weight, Math.floor(this.heavyBudget));
    if (weight > MAX_LIGHT_WEIGHT) this.heldByHeavy += sign * weight;
  }
}
