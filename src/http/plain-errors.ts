import type { ErrorCode, StoreError } from "../base/errors.js";
import type { HttpResponse } from "./types.js";

/** Where Cloud Files and S3 answer the same fault with different statuses. */
const STATUSES: Partial<Record<ErrorCode, number>> = {
  BadDigest: 422,
  EntityTooLarge: 413,
  MaxMessageLengthExceeded: 413,
  InvalidURI: 412,
  QuotaExceeded: 413,
  RequestTimeout: 408,
  TooManyBuckets: 403,
};

export const plainStatus = (error: StoreError): number => STATUSES[error.code] ?? error.status;

/** An error as Cloud Files and its CDN give it. */
export function plainError(error: StoreError): HttpResponse {
  const status = plainStatus(error);
  const headers = {
    ...error.headers,
    "content-type": "text/plain; charset=utf-8",
    "x-content-type-options": "nosniff",
  };
  return {
    status,
    headers: status === 401 ? { "www-authenticate": 'Swift realm="unknown"', ...headers } : headers,
    body: error.message,
  };
}
