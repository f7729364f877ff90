/** Every failure that a client can see: its HTTP status and default message. Each API renders them its own way. */
const CATALOGUE = {
  AccessControlListNotSupported: [400, "The bucket does not allow ACLs."],
  AccessDenied: [403, "Access denied."],
  AccessForbidden: [403, "No CORS rule allows this request."],
  AdminConflict: [409, "The change does not fit the accounts and keys that exist."],
  AuthorizationHeaderMalformed: [400, "The Authorization header is malformed."],
  AuthorizationQueryParametersError: [400, "The signature's query parameters are malformed."],
  BadDigest: [400, "The body does not match the digest that was sent."],
  BadRequest: [400, "The request is malformed."],
  BucketAlreadyExists: [409, "Another account has a bucket of this name."],
  BucketAlreadyOwnedByYou: [409, "You already have this bucket."],
  BucketNotEmpty: [409, "The bucket is not empty."],
  ConditionalRequestConflict: [409, "The object changed while the request ran. Try again."],
  EntityTooLarge: [400, "The upload is larger than allowed."],
  EntityTooSmall: [400, "The upload is smaller than allowed."],
  IncompleteBody: [400, "The body does not have the length that was announced."],
  InsufficientStorage: [507, "The store has no space left."],
  InternalError: [500, "The server failed. Try again."],
  InvalidAccessKeyId: [403, "No such access key."],
  InvalidArgument: [400, "An argument is not valid."],
  InvalidBucketAclWithObjectOwnership: [400, "A bucket whose owner is enforced cannot have an ACL."],
  InvalidBucketName: [400, "The bucket name is not valid."],
  InvalidBucketState: [409, "The request does not fit the bucket's state."],
  InvalidDigest: [400, "Content-MD5 is not the base64 form of 16 bytes."],
  InvalidPart: [400, "A part was not uploaded, or has another ETag or checksum."],
  InvalidPartNumber: [416, "The object has no such part."],
  InvalidPartOrder: [400, "Parts must be listed in ascending order."],
  InvalidPolicyDocument: [400, "The form's policy is not valid."],
  InvalidRange: [416, "The range lies outside the object."],
  InvalidRequest: [400, "The request is not valid."],
  InvalidRetentionPeriod: [400, "The retention period is not valid."],
  InvalidStorageClass: [400, "The storage class is not valid."],
  InvalidTag: [400, "A tag is not valid."],
  InvalidToken: [400, "Session tokens are not issued by this server."],
  InvalidURI: [400, "The URI has a bad escape or is not UTF-8."],
  KeyTooLongError: [400, "A key may have at most 1024 bytes."],
  MalformedACLError: [400, "The ACL is not well-formed or does not fit the schema."],
  MalformedPOSTRequest: [400, "The body is not well-formed multipart/form-data."],
  MalformedPolicy: [400, "The policy is not valid."],
  MalformedTrailerError: [400, "The trailing headers are malformed."],
  MalformedXML: [400, "The XML is not well-formed or does not fit the schema."],
  MaxMessageLengthExceeded: [400, "The request body is too large."],
  MetadataConfigurationNotFound: [404, "The bucket has no metadata tables."],
  MetadataTooLarge: [400, "The metadata is larger than allowed."],
  MethodNotAllowed: [405, "This resource does not take that method."],
  MissingContentLength: [411, "The request needs a Content-Length header or chunking."],
  NoSuchAccessKey: [404, "The access key does not exist."],
  NoSuchAccount: [404, "The account does not exist."],
  NoSuchBucket: [404, "The bucket does not exist."],
  NoSuchBucketPolicy: [404, "The bucket has no policy."],
  NoSuchCORSConfiguration: [404, "The bucket has no CORS rules."],
  NoSuchConfiguration: [404, "The bucket has no configuration of that ID."],
  NoSuchKey: [404, "The key does not exist."],
  NoSuchLifecycleConfiguration: [404, "The bucket has no lifecycle rules."],
  NoSuchObjectLockConfiguration: [404, "The version has no such lock."],
  NoSuchPublicAccessBlockConfiguration: [404, "The bucket has no public access block."],
  NoSuchQuota: [404, "No such quota is set."],
  NoSuchRoute: [404, "The admin API has no such path."],
  NoSuchTagSet: [404, "The bucket has no tags."],
  NoSuchUpload: [404, "The upload does not exist. It may have been completed or aborted."],
  NoSuchVersion: [404, "The version does not exist."],
  NoSuchWebsiteConfiguration: [404, "The bucket is not a website."],
  NotAcceptable: [406, "None of the accepted formats is available."],
  NotImplemented: [501, "The request asks for something that is not implemented."],
  ObjectLockConfigurationNotFoundError: [404, "The bucket does not have object lock enabled."],
  OwnershipControlsNotFoundError: [404, "The bucket has no ownership controls."],
  PreconditionFailed: [412, "At least one of the preconditions did not hold."],
  QuotaExceeded: [403, "The write would pass a quota."],
  ReplicationConfigurationNotFoundError: [404, "The bucket is not replicated."],
  RequestHeaderSectionTooLarge: [400, "The request's headers are too large."],
  RequestTimeTooSkewed: [403, "The request's time is too far from the server's."],
  RequestTimeout: [400, "The connection was idle for too long."],
  SegmentConflict: [409, "A segment of the large object is missing or has changed."],
  ServerSideEncryptionConfigurationNotFoundError: [404, "The bucket has no default encryption."],
  ServiceUnavailable: [503, "The storage is unavailable. Try again."],
  SignatureDoesNotMatch: [403, "The signature does not match. Check the secret key and the signing method."],
  SlowDown: [503, "The server is busy. Reduce the request rate."],
  TooManyBuckets: [400, "The account has as many buckets as it may."],
  TooManySignIns: [429, "Too many sign-ins have failed."],
  Unauthorized: [401, "The request needs a valid token or signature."],
  UnresolvableGrantByEmailAddress: [400, "No account has that email address."],
  XAmzContentSHA256Mismatch: [400, "The body does not match x-amz-content-sha256."],
} as const satisfies Record<string, readonly [number, string]>;

export type ErrorCode = keyof typeof CATALOGUE;

export interface ErrorExtras {
  /** Further fields of the error document. */
  details?: Record<string, string>;
  /** Headers that belong on the reply. */
  headers?: Record<string, string>;
  cause?: unknown;
}

export class StoreError extends Error {
  readonly code: ErrorCode;
  readonly status: number;
  readonly details: Record<string, string> | undefined;
  readonly headers: Record<string, string> | undefined;

  constructor(code: ErrorCode, message?: string, extras: ErrorExtras = {}) {
    super(message ?? CATALOGUE[code][1], extras.cause === undefined ? undefined : { cause: extras.cause });
    this.code = code;
    this.status = CATALOGUE[code][0];
    this.details = extras.details;
    this.headers = extras.headers;
  }
}

/** The client learns only that the store is at fault. */
export class DamageError extends StoreError {
  constructor(cause: string) {
    super("InternalError", "Stored data is damaged. The server's log says which.", { cause });
  }
}

/** For a read that only asks whether the object is there. */
export function ignoreDamage(error: unknown): void {
  if (!(error instanceof DamageError)) throw error;
}

export function isErrorCode(code: string): code is ErrorCode {
  return Object.hasOwn(CATALOGUE, code);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && "code" in error && codes.includes(String(error.code));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Gives any thrown value a code. The cause is for the log and never reaches a client. */
export function toStoreError(error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  if (hasCode(error, "ENOSPC", "EDQUOT", "EFBIG", "SQLITE_FULL")) {
    return new StoreError("InsufficientStorage", undefined, { cause: error });
  }
  if (hasCode(error, "EMFILE", "ENFILE")) return new StoreError("SlowDown", undefined, { cause: error });
  return new StoreError("InternalError", undefined, { cause: error });
}
