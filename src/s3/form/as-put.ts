/** A form says in fields what a PUT says in headers. Turning one into the other leaves one set of rules for both. */
import type { ByteSource } from "../../base/bytes.js";
import { StoreError } from "../../base/errors.js";
import { type HeaderMap, STORED_HEADERS } from "../../base/model.js";
import type { HttpRequest } from "../../http/types.js";
import { encodeComponent } from "../../http/url.js";
import { V4_FIELDS } from "../auth/form.js";
import { checkHeaderSize, refuseUnbuiltHeaders, toHeaderValue } from "../headers/rules.js";
import { parseXml } from "../xml/reader.js";
import { MAX_OBJECT_TAGS, parseTagging } from "../xml/tags.js";
import type { Fields } from "./fields.js";
import type { FormUpload } from "./upload.js";

const PLAIN_HEADERS: readonly string[] = [...STORED_HEADERS, "content-md5"];
/** These describe how a request's body is framed, which a form does in its own way. */
const FRAMING = ["x-amz-content-sha256", "x-amz-decoded-content-length", "x-amz-trailer"];
/** All that is kept of the POST's own headers, for a bucket policy's conditions. The signature covers none. */
const CONTEXT_HEADERS = ["host", "referer", "user-agent"];

function taggingHeader(xml: string): string {
  return parseTagging(parseXml(Buffer.from(xml), "Tagging"), MAX_OBJECT_TAGS)
    .map(({ key, value }) => `${encodeComponent(key)}=${encodeComponent(value)}`)
    .join("&");
}

function headersOf(fields: Fields): HeaderMap {
  const headers: HeaderMap = Object.create(null);
  for (const [name, value] of fields) {
    if (FRAMING.includes(name)) throw new StoreError("InvalidArgument", `A form cannot have the field ${name}.`);
    if (PLAIN_HEADERS.includes(name) || (/^x-(?:amz|minio)-/.test(name) && !V4_FIELDS.includes(name))) {
      headers[name] = toHeaderValue(name, value);
    }
  }
  const [acl, tagging] = [fields.get("acl"), fields.get("tagging")];
  if (acl) headers["x-amz-acl"] = toHeaderValue("acl", acl);
  checkHeaderSize(headers);
  if (tagging) headers["x-amz-tagging"] = taggingHeader(tagging);
  refuseUnbuiltHeaders(headers);
  return headers;
}

/** Fails in place of ending, so that a file that is too short is never committed. */
function atLeast(minSize: number, source: ByteSource): ByteSource {
  let size = 0;
  return {
    async read() {
      const chunk = await source.read();
      size += chunk?.length ?? 0;
      if (chunk || size >= minSize) return chunk;
      throw new StoreError("EntityTooSmall", undefined, {
        details: { ProposedSize: String(size), MinSizeAllowed: String(minSize) },
      });
    },
    close: () => source.close(),
  };
}

export function asPut(post: HttpRequest, { fields, file }: FormUpload, minSize: number): HttpRequest {
  const headers = headersOf(fields);
  for (const name of CONTEXT_HEADERS) {
    const value = post.headers[name];
    if (value !== undefined) headers[name] = value;
  }
  // The file's length is known only at its end.
  headers["transfer-encoding"] = "chunked";
  return {
    method: post.method,
    path: post.path,
    query: "",
    headers,
    secure: post.secure,
    forwardedHost: post.forwardedHost,
    peerAddress: () => post.peerAddress(),
    body: atLeast(minSize, file),
  };
}
