import { type ErrorCode, isErrorCode, StoreError } from "../../../src/base/errors.js";
import type { HeaderMap } from "../../../src/base/model.js";

/** What a failure says of another attempt. A "refusal" is the backend's ordinary answer, such as NoSuchKey. */
export type Trouble = "refusal" | "lasting" | "passing" | "garbled" | "expired" | "unreachable" | "stalled";

/** Codes that speak of the gateway's own request, for which its client is not to blame. */
const GATEWAY_FAULTS: [RegExp, Trouble][] = [
  [/^(?:ExpiredToken|InvalidToken|TokenRefreshRequired)/, "expired"],
  // The gateway has checked the client's digests, so the bytes changed after it.
  [/^(?:BadDigest|XAmzContentSHA256Mismatch|IncompleteBody)$/, "garbled"],
  [/^(?:InternalError|RequestTimeout)$/, "passing"],
  [/^(?:InvalidAccessKeyId|SignatureDoesNotMatch|RequestTime|Authorization)/, "lasting"],
];
const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];

const OTHER_NAMES: Record<string, ErrorCode> = {
  QuotaExceeded: "InsufficientStorage",
  InsufficientCapacity: "InsufficientStorage",
  XMinioStorageFull: "InsufficientStorage",
  OperationAborted: "ConditionalRequestConflict",
  InvalidObjectName: "InvalidArgument",
  XMinioInvalidObjectName: "InvalidArgument",
};

/** Where our own message would leave the client to blame Cistern's rules. */
const MESSAGES = new Map([
  ["AccessDenied", "The backend denies this request."],
  ["InvalidObjectName", "The backend cannot store a key of this form."],
  ["XMinioInvalidObjectName", "The backend cannot store a key of this form."],
]);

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

/** What is taken from a reply that is no success. Its text is not, since it can hold our key ID and signatures. */
export interface Answer {
  status: number;
  code: string;
  requestId?: string;
  /** Where the bucket is said to be: a region, and a URL or a host. */
  region?: string;
  location?: string;
}

export class BackendError extends StoreError {
  /** An earlier attempt may have taken effect, and this failure may be its doing. */
  followsDoubt = false;

  constructor(
    code: ErrorCode,
    readonly trouble: Trouble,
    readonly reason: string,
    readonly answer?: Answer,
    message?: string,
  ) {
    const verb = trouble === "refusal" ? "answered" : "failed:";
    super(code, message, { cause: message === reason ? undefined : new Error(`The backend ${verb} ${reason}`) });
  }
}

export const unavailable = (reason: string, trouble: Trouble = "passing"): BackendError =>
  new BackendError("ServiceUnavailable", trouble, reason);

/** For a fault in the set-up. The client is told too, since it may be the operator. */
export const misconfigured = (message: string, answer?: Answer): BackendError =>
  new BackendError("ServiceUnavailable", "lasting", message, answer, message);

/** `field` reads an element of the error document. */
export function answerOf(status: number, headers: HeaderMap, field: (name: string) => string | undefined): Answer {
  return {
    status,
    code: field("Code")?.match(/^[\w.]{1,64}$/)?.[0] ?? "",
    requestId: (headers["x-amz-request-id"] ?? field("RequestId"))?.slice(0, 128),
    region: (headers["x-amz-bucket-region"] ?? field("Region"))?.match(/^[\w-]{1,64}$/)?.[0],
    location: headers.location ?? field("Endpoint"),
  };
}

export function refusal(answer: Answer): BackendError {
  const { status, code } = answer;
  const reason = `${status} ${code}`.trim();
  const known = isErrorCode(code) ? code : Object.hasOwn(OTHER_NAMES, code) ? OTHER_NAMES[code] : BY_STATUS[status];
  const fault = GATEWAY_FAULTS.find(([pattern]) => pattern.test(code))?.[1];
  if (fault) return new BackendError("ServiceUnavailable", fault, reason, answer);
  // Ceph 16 says that it is full with a 503.
  if (known === "InsufficientStorage") return new BackendError(known, "lasting", reason, answer);
  const isPassing = PASSING_STATUSES.includes(status) && known !== "ConditionalRequestConflict";
  const trouble = isPassing ? "passing" : known ? "refusal" : "lasting";
  return new BackendError(known ?? "ServiceUnavailable", trouble, reason, answer, MESSAGES.get(code));
}

interface Thrown extends Record<string, unknown> {
  name?: string;
  code?: string;
  $metadata?: { httpStatusCode?: number };
  $response?: { headers?: HeaderMap };
}

/** For what a socket or the SDK throws. */
export function fromThrown(thrown: unknown): StoreError {
  if (thrown instanceof StoreError) return thrown;
  const fields = thrown as Thrown;
  const { name, code, $metadata, $response } = fields;
  const status = $metadata?.httpStatusCode;
  // With a status of 200 the reply broke off.
  if (status && status >= 300) {
    const field = (element: string): string | undefined => {
      const value = element === "Code" ? name : fields[element];
      return typeof value === "string" ? value : undefined;
    };
    return refusal(answerOf(status, $response?.headers ?? {}, field));
  }
  const cause = String(code ?? name);
  if (cause === "TimeoutError") return unavailable("it stalled", "stalled");
  if (cause === "EPROTO") return unavailable("EPROTO: it may not speak HTTPS on this port");
  if (/CERT|^ERR_(?:TLS|SSL)_/.test(cause)) return unavailable(cause, "lasting");
  return unavailable(
    cause,
    /^(?:ECONNREFUSED|E(?:HOST|NET)UNREACH|ENOTFOUND|EAI_AGAIN)$/.test(cause) ? "unreachable" : "passing",
  );
}

/** Whether the request may have taken effect although it failed. */
export function isInDoubt(error: unknown): boolean {
  return error instanceof BackendError && (error.followsDoubt || ["passing", "stalled"].includes(error.trouble));
}

/** Whether the backend knows our key, and does not let it do this. */
export const isDenied = (error: unknown): boolean =>
  error instanceof BackendError && error.answer?.code === "AccessDenied";

/** Resolves to undefined if the call fails with one of `codes`. */
export async function unless<Result>(codes: ErrorCode[], call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof StoreError && codes.includes(error.code)) return undefined;
    throw error;
  }
}

export const unlessDenied = <Result>(call: Promise<Result>): Promise<Result | undefined> =>
  call.catch((error: unknown) => (isDenied(error) ? undefined : Promise.reject(error)));

/** For a removal: what it finds gone, its own earlier attempt may have removed. */
export function doneIfGone(error: unknown): void {
  if (!(error instanceof BackendError && error.followsDoubt && error.status === 404)) throw error;
}
