import type { Checksum, HeaderMap } from "../../base/model.js";
import { branch, joined, leaf, XML_DECLARATION } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { Call } from "../call.js";

const S3_NAMESPACE = "http://s3.amazonaws.com/doc/2006-03-01/";

export function xmlResponse(root: string, children: (string | string[])[], headers: HeaderMap = {}): HttpResponse {
  headers["content-type"] = "application/xml";
  return {
    status: 200,
    headers,
    body: `${XML_DECLARATION}<${root} xmlns="${S3_NAMESPACE}">${joined(children)}</${root}>`,
  };
}

export function emptyResponse(status: number, headers: HeaderMap = {}): HttpResponse {
  return { status, headers };
}

export function accountXml({ store }: Call, element: string, name: string): string {
  return branch(element, leaf("ID", name), leaf("DisplayName", store.accounts.describe(name).displayName));
}

export function etagXml(etag: string): string {
  return leaf("ETag", `"${etag}"`);
}

export function checksumXml(checksum: Checksum | undefined): string {
  return checksum ? leaf(`Checksum${checksum.algorithm}`, checksum.value) : "";
}
