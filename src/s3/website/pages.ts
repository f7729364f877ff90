/** Finds the reply to a GET or HEAD among a website's objects. */

import type { ObjectRead } from "../../../drivers/driver.js";
import type { Caller } from "../../access/evaluator.js";
import type { Website } from "../../base/bucket-settings.js";
import { closeBody } from "../../base/bytes.js";
import { hasCode, StoreError } from "../../base/errors.js";
import type { Bucket } from "../../base/model.js";
import { checkKey } from "../../base/names.js";
import { parseRange } from "../../base/ranges.js";
import { objectReply, replyOrClose } from "../../http/object-reply.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { type OpenOptions, openObject } from "../../store/reading.js";
import type { Store } from "../../store/store.js";
import { documentKey, findRedirect, namesFolder } from "../../store/website.js";
import { REDIRECT_HEADER } from "../headers/new-object.js";
import { addStoredHeaders } from "../headers/reply.js";
import { redirect, redirectTo, redirectToFolder } from "./replies.js";

export interface Visit {
  store: Store;
  http: HttpRequest;
  caller: Caller;
  bucket: Bucket;
  website: Website;
}

const isUnreadable = (error: unknown): boolean => hasCode(error, "NoSuchKey", "AccessDenied", "KeyTooLongError");

async function open({ store, http, caller, bucket }: Visit, key: string, options: OpenOptions): Promise<ObjectRead> {
  checkKey(key);
  const defaults = { headOnly: http.method === "HEAD", multipartEtag: true };
  return openObject(store, caller, "GetObject", { bucket, key }, { ...defaults, ...options });
}

async function openIfPublic(visit: Visit, key: string, options: OpenOptions = {}): Promise<ObjectRead | undefined> {
  return open(visit, key, options).catch((error: unknown) => (isUnreadable(error) ? undefined : Promise.reject(error)));
}

async function sendDocument(visit: Visit, key: string): Promise<HttpResponse> {
  const { http } = visit;
  const read = await open(visit, key, { range: parseRange(http.headers.range), ifRange: http.headers["if-range"] });
  const { info } = read;
  const location = info.attributes.headers[REDIRECT_HEADER];
  return replyOrClose(read, () =>
    location
      ? redirect(location)
      : objectReply(http, read, addStoredHeaders({ etag: `"${info.etag}"` }, info.attributes)),
  );
}

async function hasIndex(visit: Visit, folder: string): Promise<boolean> {
  const read = await openIfPublic(visit, documentKey(visit.website, folder), { headOnly: true });
  closeBody(read?.body);
  return read !== undefined;
}

/** The page stands in for another, so the request's range and conditions do not apply to it. */
async function sendErrorDocument(visit: Visit, error: StoreError): Promise<HttpResponse> {
  const { errorKey } = visit.website;
  const read = errorKey !== undefined && isUnreadable(error) ? await openIfPublic(visit, errorKey) : undefined;
  if (!read) throw error;
  const headers = addStoredHeaders({ "x-amz-error-code": error.code }, read.info.attributes);
  if (visit.http.method !== "HEAD") return { status: error.status, headers, length: read.info.size, body: read.body };
  closeBody(read.body);
  return { status: error.status, headers, length: read.info.size };
}

export async function sendPage(visit: Visit, key: string): Promise<HttpResponse> {
  const { http, website } = visit;
  const moved = findRedirect(website, key);
  if (moved) return redirectTo(http, moved);
  try {
    return await sendDocument(visit, documentKey(website, key));
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    if (isUnreadable(error) && !namesFolder(key) && (await hasIndex(visit, `${key}/`)))
      return redirectToFolder(http, key);
    const fallback = findRedirect(website, key, error.status);
    return fallback ? redirectTo(http, fallback) : sendErrorDocument(visit, error);
  }
}
