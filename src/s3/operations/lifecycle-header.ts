import { httpDate } from "../../base/dates.js";
import type { BucketSettings } from "../../base/model.js";
import { expiryOf, type LifecycleSubject } from "../../store/lifecycle-rules.js";

/** An HTTP date has four digits for its year. */
const END_OF_DATES = Date.UTC(10_000, 0);

/** The value of `x-amz-expiration` for a current version. */
export function expirationHeader(settings: BucketSettings, object: LifecycleSubject): string | undefined {
  const expiry = settings.lifecycle && expiryOf(settings.lifecycle, object);
  if (!expiry || expiry.time >= END_OF_DATES) return undefined;
  return `expiry-date="${httpDate(expiry.time)}", rule-id="${encodeURIComponent(expiry.rule.id)}"`;
}
