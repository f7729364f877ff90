import { isoDate, parseDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";

export const MAX_SKEW_MS = 15 * 60_000;

// Requests of the same second carry the same text.
let lastText: string | undefined;
let lastTime: number | undefined;

/** The time in a signed request's date header, which must be near the server's. */
export function requestTime(text: string | undefined, now: number): number {
  if (text !== lastText) [lastText, lastTime] = [text, parseDate(text)];
  if (text === undefined || lastTime === undefined || lastTime < 0) {
    throw new StoreError("AccessDenied", "A signed request needs a valid Date or x-amz-date header.");
  }
  if (Math.abs(lastTime - now) > MAX_SKEW_MS) {
    throw new StoreError("RequestTimeTooSkewed", undefined, {
      details: { RequestTime: text, ServerTime: isoDate(now), MaxAllowedSkewMilliseconds: String(MAX_SKEW_MS) },
    });
  }
  return lastTime;
}

export function checkNotExpired(expires: number, now: number): void {
  if (now < expires) return;
  throw new StoreError("AccessDenied", "Request has expired", {
    details: { Expires: isoDate(Math.max(0, expires)), ServerTime: isoDate(now) },
  });
}
