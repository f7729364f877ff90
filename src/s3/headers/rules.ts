import { StoreError } from "../../base/errors.js";
import { isHeaderName, isHeaderValue } from "../../base/header-syntax.js";
import type { HeaderMap } from "../../base/model.js";
import { toByteString } from "../../http/url.js";

const MAX_HEADER_BYTES = 16 * 1024;

/** Headers that ask for what is not built. Ignoring one would break the promise that the client thinks it got. */
const UNBUILT = new RegExp(
  `^(?:${[
    "x-amz-(?:copy-source-)?server-side-encryption",
    "x-amz-(?:write-offset-bytes|rename-source|mfa$|object-lock-event-hold)",
    // MinIO's own: forced deletes, reads inside a ZIP file, a replica's time and ETag, unpacking a TAR file.
    "x-minio-",
    "x-amz-(?:replication-status|meta-snowball-auto-extract)$",
  ].join("|")})`,
);

export function checkHeaderSize(headers: HeaderMap): void {
  let size = 0;
  for (const name in headers) size += name.length + (headers[name] as string).length;
  if (size > MAX_HEADER_BYTES)
    throw new StoreError("RequestHeaderSectionTooLarge", `Headers may have at most ${MAX_HEADER_BYTES} bytes.`);
}

export function unbuiltHeader(name: string): StoreError {
  return new StoreError("NotImplemented", `The header ${name} asks for something that is not implemented.`, {
    details: { Header: name },
  });
}

export function refuseUnbuiltHeaders(headers: HeaderMap): void {
  for (const name in headers) {
    if (!name.startsWith("x-") || name === "x-amz-date" || name === "x-amz-content-sha256") continue;
    if (UNBUILT.test(name)) throw unbuiltHeader(name);
  }
}

/** Text from a query or a form, as a header's value. */
export function toHeaderValue(name: string, text: string): string {
  const value = toByteString(text);
  if (isHeaderName(name) && isHeaderValue(value)) return value;
  throw new StoreError("InvalidArgument", `${name} has a character that a header cannot hold.`);
}

/** The JavaScript SDK signs the checksum of no bytes into a link, for a body that it has not seen. */
const NO_BYTES_CHECKSUM = /^A+=*$/;
const SIGNATURE_PARAMETERS =
  /^x-amz-(?:algorithm|credential|date|expires|signedheaders|signature|content-sha256|sdk-checksum-algorithm)$/;

/** A presigned link carries its `x-amz-*` headers in the query. */
export function adoptQueryHeaders(query: Map<string, string>, headers: HeaderMap): void {
  for (const [parameter, value] of query) {
    const name = parameter.toLowerCase();
    if (!name.startsWith("x-amz-") || SIGNATURE_PARAMETERS.test(name)) continue;
    if (name.startsWith("x-amz-checksum-crc") && NO_BYTES_CHECKSUM.test(value)) continue;
    headers[name] ??= toHeaderValue(name, value);
  }
}
