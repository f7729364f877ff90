import { type ErrorCode, type ErrorExtras, StoreError, toStoreError } from "./errors.js";

/** An error in the form in which it crosses between threads. */
export interface PackedError extends ErrorExtras {
  code: ErrorCode;
  message: string;
}

export function packError(thrown: unknown): PackedError {
  const { code, message, details, headers, cause } = toStoreError(thrown);
  return {
    code,
    message,
    details,
    headers,
    cause: cause instanceof Error ? (cause.stack ?? cause.message) : undefined,
  };
}

export function unpackError(packed: PackedError): StoreError {
  return new StoreError(packed.code, packed.message, packed);
}
