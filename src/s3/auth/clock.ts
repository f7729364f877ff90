import { isoDate, parseDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { rememberLast } from "../../base/remember-last.js";

export const MAX_SKEW_MS = 15 * 60_000;

const timeIn = rememberLast(parseDate);

/** The time in a signed request's date header, which must be near the server's. */
export function requestTime(text: string, now: number): number {
  const time = timeIn(text);
  if (time === undefined || time < 0) {
    throw new StoreError("AccessDenied", "A signed request needs a valid Date or x-amz-date header.");
  }
  if (Math.abs(time - now) > MAX_SKEW_MS) {
    throw new StoreError("RequestTimeTooSkewed", undefined, {
      details: { RequestTime: text, ServerTime: isoDate(now), MaxAllowedSkewMilliseconds: String(MAX_SKEW_MS) },
    });
  }
  return time;
}

export function checkNotExpired(expires: number, now: number): void {
  if (now < expires) return;
  throw new StoreError("AccessDenied", "Request has expired", {
    details: { Expires: isoDate(Math.max(0, expires)), ServerTime: isoDate(now) },
  });
}
