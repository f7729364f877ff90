import { callerOf, withOnlyHeaders } from "../../access/caller.js";
import { authorize, type Caller } from "../../access/evaluator.js";
import { bufferIfSmall, limitSize } from "../../base/bytes.js";
import { StoreError } from "../../base/errors.js";
import { escapeByte } from "../../base/escapes.js";
import { isHeaderValue } from "../../base/header-syntax.js";
import type { HeaderMap, ObjectAttributes } from "../../base/model.js";
import { checkKey } from "../../base/names.js";
import { checksummedPayload } from "../../base/payload.js";
import { escapeXml } from "../../base/xml.js";
import { type FormFile, isForm, readForm } from "../../http/form.js";
import { plainStatus } from "../../http/plain-errors.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { decodePath, encodeComponent, toByteString } from "../../http/url.js";
import { type Address, findContainer } from "../../store/containers.js";
import { MAX_UPLOAD_BYTES, type Store } from "../../store/store.js";
import { statusLine } from "../bulk-report.js";
import { deleteAtFrom, guessContentType } from "../object-headers.js";
import { authorizeAttributes } from "../write-rights.js";
import { grantFor } from "./signature.js";

/** A form does not say how long a file is. One that ends within this is stored by the driver's path for small bodies. */
const SMALL_FILE_BYTES = 64 * 1024;
const MAX_HEADER_FIELD_BYTES = 1024;
const SIGNED_NUMBERS = ["max_file_size", "max_file_count", "expires"];

/** By lower-case name. */
type Fields = Map<string, string>;

/** What the signature vouches for. Fields that follow the first file cannot change it. */
interface Terms {
  caller: Caller;
  redirect: string;
  maxFileSize: number;
  maxFileCount: number;
}

const refusal = (message: string): StoreError => new StoreError("BadRequest", message);

export function isFormPost(http: HttpRequest): boolean {
  return http.method === "POST" && isForm(http);
}

function wholeNumber(fields: Fields, name: string): number {
  const text = fields.get(name) || "0";
  if (!/^\d+$/.test(text)) throw refusal(`FormPost: ${name} is not an integer`);
  return Number(text);
}

async function verifyTerms(store: Store, http: HttpRequest, address: Address, fields: Fields): Promise<Terms> {
  const [maxFileSize = 0, maxFileCount = 0, expires = 0] = SIGNED_NUMBERS.map((name) => wholeNumber(fields, name));
  const redirect = fields.get("redirect") ?? "";
  const lines = [decodePath(http.path), redirect, ...SIGNED_NUMBERS.map((name) => fields.get(name) || "0")];
  const grant = await grantFor(store, address, fields.get("signature") ?? "", [lines.join("\n")]);
  if (!grant) throw new StoreError("Unauthorized", "FormPost: Invalid Signature");
  if (expires * 1000 < Date.now()) throw new StoreError("Unauthorized", "FormPost: Form Expired");
  return {
    caller: callerOf(grant.key, withOnlyHeaders(http, [])),
    redirect,
    maxFileCount,
    maxFileSize: Math.min(maxFileSize, MAX_UPLOAD_BYTES),
  };
}

function attributesOf(file: FormFile, key: string, fields: Fields): ObjectAttributes {
  const chosen = {
    "content-type": fields.get("content-type") || file.contentType || guessContentType(key),
    "content-encoding": fields.get("content-encoding"),
  };
  const headers: HeaderMap = {};
  for (const [name, text] of Object.entries(chosen)) {
    if (!text) continue;
    const value = toByteString(text);
    if (!isHeaderValue(value) || value.length > MAX_HEADER_FIELD_BYTES) throw refusal(`${name} is not a valid header`);
    headers[name] = value;
  }
  const deleteAt = deleteAtFrom(fields.get("x_delete_at") || undefined, fields.get("x_delete_after") || undefined);
  return { headers, metadata: {}, deleteAt };
}

async function storeFile(store: Store, address: Address, terms: Terms, fields: Fields, file: FormFile): Promise<void> {
  const key = address.key + file.filename;
  checkKey(key);
  const attributes = attributesOf(file, key, fields);
  const bucket = await findContainer(store, address.account, address.container);
  authorize(terms.caller, "PutObject", { bucket, key });
  await authorizeAttributes({ store, caller: terms.caller }, { bucket, key }, attributes);
  const capped = limitSize(file.body, terms.maxFileSize, () => refusal("max_file_size exceeded"));
  const body = await bufferIfSmall(capped, SMALL_FILE_BYTES);
  const payload = checksummedPayload(body, Buffer.isBuffer(body) ? body.length : undefined, undefined);
  await store.driver.putObject({ bucket, key }, payload, { attributes });
}

function outcome(redirect: string, status: number, message: string): HttpResponse {
  if (redirect === "") {
    const body = `${statusLine(status)}${message && `\r\nFormPost: ${message}`}`;
    return { status, headers: { "content-type": "text/plain; charset=utf-8" }, body };
  }
  const target = toByteString(redirect.replace(/\p{Cc}/gu, encodeURIComponent)).replace(/[^!-~]/g, escapeByte);
  const [page = "", ...fragment] = target.split("#");
  const query = `${page.includes("?") ? "&" : "?"}status=${status}&message=${encodeComponent(message)}`;
  const location = [page + query, ...fragment].join("#");
  return {
    status: 303,
    headers: { location, "content-type": "text/html; charset=utf-8" },
    body: `<html><body><p><a href="${escapeXml(location)}">Continue</a></p></body></html>`,
  };
}

/** Stores each file as it arrives. Those before a refused one stay. Only a form that is validly signed redirects. */
export async function formPost(store: Store, http: HttpRequest, address: Address): Promise<HttpResponse> {
  const fields: Fields = new Map();
  let terms: Terms | undefined;
  let files = 0;
  try {
    for await (const part of readForm(http)) {
      if (part.kind === "field") {
        fields.set(part.name.toLowerCase(), part.value);
        continue;
      }
      terms ??= await verifyTerms(store, http, address, fields);
      if (part.filename === "") continue;
      if (++files > terms.maxFileCount) throw refusal("max file count exceeded");
      await storeFile(store, address, terms, fields, part);
    }
    terms ??= await verifyTerms(store, http, address, fields);
    if (files === 0) throw refusal("no files to process");
    return outcome(terms.redirect, 201, "");
  } catch (error) {
    // The server's own failures go the usual way, which logs them.
    if (!terms || !(error instanceof StoreError) || error.status >= 500) throw error;
    return outcome(terms.redirect, plainStatus(error), error.message);
  }
}
