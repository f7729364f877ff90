import { hasCode, StoreError } from "../../base/errors.js";
import { CUT_HEADER_REMEDY } from "../../http/limits.js";
import type { HttpRequest } from "../../http/types.js";

/** The headers that carry a user's own text. */
const FREE_TEXT = /^(?:content-disposition$|x-amz-(?:meta-|tagging$|copy-source$|website-redirect-location$))/;

/** What was cut leaves no trace, so any failed signature over such a header may have that cause. */
export function withCutHeaderHint(error: unknown, { headers, suspectCutHeader }: HttpRequest): unknown {
  if (!suspectCutHeader || !hasCode(error, "SignatureDoesNotMatch")) return error;
  const names = Object.keys(headers).filter((name) => FREE_TEXT.test(name));
  if (names.length === 0) return error;
  suspectCutHeader();
  const { message, details } = error as StoreError;
  const cause = `If ${names.join(" or ")} begins or ends with a non-ASCII character, that is the cause`;
  return new StoreError("SignatureDoesNotMatch", `${message} ${cause}: ${CUT_HEADER_REMEDY}`, { details });
}
