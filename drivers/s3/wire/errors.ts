import { type ErrorCode, isErrorCode, StoreError } from "../../../src/base/errors.js";

/** These speak of the gateway's own request, for which its client is not to blame. */
const GATEWAY_FAULTS =
  /^(?:InvalidAccessKeyId|SignatureDoesNotMatch|RequestTime|Authorization|ExpiredToken|InvalidToken|InternalError)/;

const OTHER_NAMES: Record<string, ErrorCode> = {
  QuotaExceeded: "InsufficientStorage",
  InsufficientCapacity: "InsufficientStorage",
  XMinioStorageFull: "InsufficientStorage",
  OperationAborted: "ConditionalRequestConflict",
  InvalidObjectName: "InvalidArgument",
  XMinioInvalidObjectName: "InvalidArgument",
};

/** For a reply with no body, or with a code that we do not know. */
const BY_STATUS: Record<number, ErrorCode> = {
  400: "InvalidRequest",
  403: "AccessDenied",
  404: "NoSuchKey",
  405: "MethodNotAllowed",
  409: "ConditionalRequestConflict",
  412: "PreconditionFailed",
  416: "InvalidRange",
  429: "SlowDown",
  501: "NotImplemented",
  507: "InsufficientStorage",
};

export function unavailable(reason: string): StoreError {
  return new StoreError("ServiceUnavailable", undefined, { cause: new Error(`The backend failed: ${reason}`) });
}

/** Takes over the code alone. The backend's text can hold its key ID and our signatures. */
export function refusal(status: number, code = ""): StoreError {
  const known = isErrorCode(code) ? code : Object.hasOwn(OTHER_NAMES, code) ? OTHER_NAMES[code] : BY_STATUS[status];
  if (!known || GATEWAY_FAULTS.test(code)) return unavailable(`${status} ${code}`);
  return new StoreError(known, undefined, { cause: new Error(`The backend answered ${status} ${code}`) });
}

export function fromThrown(thrown: unknown): StoreError {
  if (thrown instanceof StoreError) return thrown;
  const { name, code, $metadata } = thrown as { name?: string; code?: string; $metadata?: { httpStatusCode?: number } };
  return $metadata?.httpStatusCode ? refusal($metadata.httpStatusCode, name) : unavailable(String(code ?? name));
}

/** Resolves to undefined if the call fails with one of `codes`. */
export async function unless<Result>(codes: ErrorCode[], call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof StoreError && codes.includes(error.code)) return undefined;
    throw error;
  }
}
