/** What a condition can ask about a request. */

import { DAY_MS, parseDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import type { Tag } from "../../base/model.js";
import { rememberLast } from "../../base/remember-last.js";
import type { Action } from "../actions.js";
import type { Caller } from "../caller.js";
import type { Resource } from "../evaluator.js";
import { malformedPolicy } from "./json.js";

export interface Question {
  caller: Caller;
  action: Action;
  resource: Resource;
}

/** Undefined where the request has no such key. */
export type KeyReader = (question: Question) => string | string[] | undefined;

const WRITE_HEADERS = `acl grant-read grant-write grant-read-acp grant-write-acp grant-full-control copy-source
  metadata-directive storage-class website-redirect-location server-side-encryption
  server-side-encryption-aws-kms-key-id server-side-encryption-customer-algorithm`.split(/\s+/);

/** Keeps the last value decoded: each condition asks again, for each key of a request. */
function header(name: string): (question: Question) => string | undefined {
  const decode = rememberLast((bytes) => Buffer.from(bytes, "latin1").toString());
  return ({ caller }) => {
    const bytes = caller.request?.headers[name];
    return bytes && decode(bytes);
  };
}

/** A header or parameter that the operation does not heed must not satisfy a condition. */
const only =
  <Value>(actions: RegExp, read: (question: Question) => Value) =>
  (question: Question): Value | undefined =>
    actions.test(question.action) ? read(question) : undefined;

const onWrite = (name: string) => only(/^Put/, header(name));

const onListing = (...names: string[]): KeyReader =>
  only(/^ListBucket/, ({ caller, resource }) => {
    if (resource.prefix !== undefined) return names[0] === "prefix" ? resource.prefix : undefined;
    return names.map((name) => caller.query?.get(name)).find((value) => value !== undefined);
  });

function requestTags(question: Question): Tag[] {
  if (!question.action.startsWith("Put")) return [];
  // Without the & a leading ? would be dropped here, and kept in the stored tag's key.
  const pairs = new URLSearchParams(`&${header("x-amz-tagging")(question) ?? ""}`);
  return [...pairs].map(([key, value]) => ({ key, value }));
}

function sourceIp({ caller }: Question): string {
  const address = caller.request?.peerAddress();
  // Hanging up must not be a way round a Deny.
  if (!address) throw new StoreError("AccessDenied");
  return address;
}

function authType({ caller: { signature } }: Question): string | undefined {
  if (!signature) return undefined;
  return signature.form ? "POST" : signature.presigned ? "REST-QUERY-STRING" : "REST-HEADER";
}

const sentRetainUntil = onWrite("x-amz-object-lock-retain-until-date");

/** A lock takes a date in forms that a condition cannot compare, so those are shown in ISO 8601. */
function retainUntil(question: Question): string | undefined {
  const text = sentRetainUntil(question);
  const until = parseDate(text);
  return until === undefined || /^\d{4}-[\d-]+T[\d:.]+Z$/.test(text ?? "") ? text : new Date(until).toISOString();
}

function remainingDays(question: Question): string | undefined {
  const until = parseDate(sentRetainUntil(question));
  return until === undefined ? undefined : String(Math.ceil((until - Date.now()) / DAY_MS));
}

const KEYS = new Map<string, KeyReader>([
  ["aws:sourceip", sourceIp],
  ["aws:securetransport", ({ caller }) => String(caller.request?.secure ?? false)],
  ["aws:referer", header("referer")],
  ["aws:useragent", header("user-agent")],
  ["aws:currenttime", () => new Date().toISOString()],
  ["aws:epochtime", () => String(Math.floor(Date.now() / 1000))],
  ["aws:principalaccount", ({ caller }) => caller.key?.account.name ?? "anonymous"],
  ["aws:userid", ({ caller }) => caller.key?.account.name ?? "anonymous"],
  ["aws:principalarn", ({ caller }) => caller.key && `arn:aws:iam::${caller.key.account.name}:root`],
  ["aws:principaltype", ({ caller }) => (caller.key ? "Account" : "Anonymous")],
  ["aws:resourceaccount", ({ resource }) => resource.bucket?.account],
  ["s3:resourceaccount", ({ resource }) => resource.bucket?.account],
  ["s3:prefix", onListing("prefix")],
  ["s3:delimiter", onListing("delimiter")],
  ["s3:max-keys", only(/^ListBucket(?:Versions)?$/, onListing("max-keys", "maxkeys"))],
  ["s3:versionid", ({ resource }) => resource.versionId],
  ["s3:authtype", authType],
  [
    "s3:signatureversion",
    ({ caller: { signature } }) => signature && (signature.version === 4 ? "AWS4-HMAC-SHA256" : "AWS"),
  ],
  ["s3:signatureage", ({ caller: { signature } }) => signature && String(Date.now() - signature.signedAt)],
  ["s3:x-amz-content-sha256", header("x-amz-content-sha256")],
  ["s3:x-amz-object-ownership", only(/^CreateBucket$/, header("x-amz-object-ownership"))],
  ["s3:if-match", header("if-match")],
  ["s3:if-none-match", header("if-none-match")],
  ["s3:object-lock-mode", onWrite("x-amz-object-lock-mode")],
  ["s3:object-lock-legal-hold", onWrite("x-amz-object-lock-legal-hold")],
  ["s3:object-lock-retain-until-date", retainUntil],
  ["s3:object-lock-remaining-retention-days", remainingDays],
  ["s3:requestobjecttagkeys", (question) => requestTags(question).map(({ key }) => key)],
  ...WRITE_HEADERS.map((name): [string, KeyReader] => [`s3:x-amz-${name}`, onWrite(`x-amz-${name}`)]),
]);

export const isExistingTagKey = (name: string): boolean => /^s3:ExistingObjectTag\//i.test(name);

/** Keys whose value some operations carry in their body. */
export const isBodyKey = (name: string): boolean => /^s3:(?:RequestObjectTag|object-lock-)/i.test(name);

/** A key's name is read in any case. That of a tag is not. */
export function keyReader(name: string): KeyReader {
  const tag = /^s3:(?:Existing|Request)ObjectTag\/(.+)$/is.exec(name)?.[1];
  if (tag !== undefined) {
    const tagsOf = isExistingTagKey(name) ? ({ resource }: Question) => resource.object?.attributes.tags : requestTags;
    return (question) => tagsOf(question)?.find(({ key }) => key === tag)?.value;
  }
  const reader = KEYS.get(name.toLowerCase());
  if (!reader) throw malformedPolicy(`The condition key "${name}" is not supported.`);
  return reader;
}
