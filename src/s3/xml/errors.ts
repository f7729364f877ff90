import { randomBytes } from "node:crypto";
import type { ErrorCode, StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import { branch, leaf, XML_DECLARATION } from "../../base/xml.js";
import { nextRequestId } from "../../http/request-id.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { fromByteString } from "../../http/url.js";
import type { Address } from "../address.js";

/** Tells one thread's replies from another's. */
const HOST_ID = randomBytes(12).toString("base64");

/** As much of the request as was understood before it failed. */
export interface Failed {
  requestId: string;
  http?: HttpRequest;
  address?: Address;
  query?: Map<string, string>;
}

type Fields = Record<string, string | undefined>;

/** What S3 repeats from the request, for the errors that a driver throws without knowing of it. */
const ECHOES: Partial<Record<ErrorCode, (failed: Failed) => Fields>> = {
  NoSuchUpload: ({ query }) => ({ UploadId: query?.get("uploadId") }),
  InvalidPart: ({ query }) => ({ UploadId: query?.get("uploadId") }),
  InvalidPartOrder: ({ query }) => ({ UploadId: query?.get("uploadId") }),
  NoSuchVersion: ({ query }) => ({ VersionId: query?.get("versionId") }),
  MethodNotAllowed: ({ http, address }) => ({
    Method: http?.method,
    ResourceType: address?.key ? "OBJECT" : address?.bucketName ? "BUCKET" : "SERVICE",
  }),
};

/** What every reply has. */
export function addIdentity(headers: HeaderMap, requestId: string): HeaderMap {
  headers["x-amz-request-id"] = requestId;
  headers["x-amz-id-2"] = HOST_ID;
  headers.server = "Cistern";
  return headers;
}

export function errorResponse(error: StoreError, failed: Failed = { requestId: nextRequestId() }): HttpResponse {
  const { requestId, http, address } = failed;
  const fields: Fields = {
    Code: error.code,
    Message: error.message,
    BucketName: address?.bucketName || undefined,
    Key: address?.key || undefined,
    ...ECHOES[error.code]?.(failed),
    ...error.details,
    Resource: http && fromByteString(http.path),
    RequestId: requestId,
    HostId: HOST_ID,
  };
  const document = branch(
    "Error",
    Object.entries(fields).map(([name, value]) => leaf(name, value)),
  );
  return {
    status: error.status,
    headers: addIdentity({ ...error.headers, "content-type": "application/xml" }, requestId),
    body:
      XML_DECLARATION + (address?.control ? branch("ErrorResponse", document, leaf("RequestId", requestId)) : document),
  };
}
