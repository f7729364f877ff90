import type { HeaderMap } from "../../base/model.js";
import { branch, leaf, XML_DECLARATION } from "../../base/xml.js";
import { requestOrigin } from "../../http/forwarded.js";
import type { HttpResponse } from "../../http/types.js";
import { encodeComponent } from "../../http/url.js";
import type { ObjectCall } from "../call.js";
import { emptyResponse } from "../xml/documents.js";
import type { Fields } from "./fields.js";

/** As in S3, a redirect that is no web address counts as none. */
function redirectOf(fields: Fields): URL | undefined {
  const text = fields.get("success_action_redirect") ?? fields.get("redirect") ?? "";
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
}

/** The reply that a form asked for. `headers` are those of a PUT's reply. */
export function formReply({ http, bucketName, object }: ObjectCall, fields: Fields, headers: HeaderMap): HttpResponse {
  const { etag = "" } = headers;
  const key = encodeComponent(object.key);
  const redirect = redirectOf(fields);
  if (redirect) {
    const result = `bucket=${bucketName}&key=${key}&etag=${encodeComponent(etag)}`;
    redirect.search = redirect.search ? `${redirect.search}&${result}` : result;
    return emptyResponse(303, { ...headers, location: redirect.href });
  }
  const location = `${requestOrigin(http)}${http.path.replace(/\/$/, "")}/${key}`;
  const status = fields.get("success_action_status");
  if (status !== "201") return emptyResponse(status === "200" ? 200 : 204, { ...headers, location });
  const children = [
    leaf("Location", location),
    leaf("Bucket", bucketName),
    leaf("Key", object.key),
    leaf("ETag", etag),
  ];
  return {
    status: 201,
    headers: { ...headers, location, "content-type": "application/xml" },
    // Unlike S3's other documents, this one has no namespace.
    body: XML_DECLARATION + branch("PostResponse", children),
  };
}
