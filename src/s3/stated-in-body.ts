/** Some operations state in their body what an upload states in headers. A policy's conditions bind both. */

import type { Action } from "../access/evaluator.js";
import { readWhole, toSource } from "../base/bytes.js";
import type { HeaderMap } from "../base/model.js";
import type { HttpRequest } from "../http/types.js";
import { toByteString } from "../http/url.js";
import type { Call } from "./call.js";
import { readConfiguration } from "./operations/configuration.js";
import type { XmlElement } from "./xml/reader.js";

const MAX_FRAMED_BYTES = 128 * 1024;

type Reading = [root: string, asHeaders: (document: XmlElement) => Record<string, string | undefined>];

const TAGGING: Reading = [
  "Tagging",
  (document) => {
    const tags = document.required("TagSet").all("Tag");
    const pairs = tags.map((tag): [string, string] => [tag.value("Key") ?? "", tag.value("Value") ?? ""]);
    return { "x-amz-tagging": new URLSearchParams(pairs).toString() };
  },
];

const READINGS: Partial<Record<Action, Reading>> = {
  PutObjectTagging: TAGGING,
  PutObjectVersionTagging: TAGGING,
  PutObjectLegalHold: ["LegalHold", (document) => ({ "x-amz-object-lock-legal-hold": document.value("Status") })],
  PutObjectRetention: [
    "Retention",
    (document) => ({
      "x-amz-object-lock-mode": document.value("Mode"),
      "x-amz-object-lock-retain-until-date": document.value("RetainUntilDate"),
    }),
  ],
};

function withBody(http: HttpRequest, bytes: Buffer): HttpRequest {
  const { method, path, query, headers, secure, forwardedHost } = http;
  const peerAddress = (): string => http.peerAddress();
  return { method, path, query, headers, secure, forwardedHost, peerAddress, body: toSource(bytes) };
}

/** Shows the body to the policy as headers, and leaves it for the operation to read again. */
export async function showBodyToPolicy(call: Call, action: Action): Promise<void> {
  const reading = READINGS[action];
  if (!reading) return;
  const [root, asHeaders] = reading;
  const { http } = call;
  const bytes = await readWhole(http.body, MAX_FRAMED_BYTES);
  const document = await readConfiguration({ ...call, http: withBody(http, bytes) }, root);
  const headers: HeaderMap = { ...http.headers };
  for (const [name, text] of Object.entries(asHeaders(document))) {
    if (text === undefined) delete headers[name];
    else headers[name] = toByteString(text.trim());
  }
  call.http = withBody(http, bytes);
  call.caller.request = { ...call.http, headers };
}
