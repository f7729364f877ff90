import { httpDate, parseDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { memberOf, parseNetwork } from "../../base/networks.js";
import { isRead } from "../../http/methods.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { decodePath, encodePath } from "../../http/url.js";
import type { Address } from "../../store/containers.js";
import type { Store } from "../../store/store.js";
import { type Grant, grantFor } from "./signature.js";

type Query = Map<string, string>;

/** For each method of a request, the methods whose signature admits it. */
const ADMITTED_BY = new Map([
  ["GET", ["GET"]],
  ["HEAD", ["HEAD", "GET", "PUT", "POST"]],
  ["PUT", ["PUT"]],
  ["POST", ["POST"]],
  ["DELETE", ["DELETE"]],
]);

/** Each would let the bearer of one object's URL point it at other objects. */
const POINTER_HEADERS = ["x-object-manifest", "x-copy-from", "x-symlink-target"];

/** The end of the year 9999, past which HTTP has no dates. */
const LAST_DATE = 253_402_300_799_000;

const invalid = (reason: string): StoreError => new StoreError("Unauthorized", `Temp URL invalid: ${reason}.`);

/** In seconds since 1970, which is also the form that is signed. */
function expiryOf(query: Query): number | undefined {
  const text = query.get("temp_url_expires") ?? "";
  if (/^\d{1,15}$/.test(text)) return Number(text);
  const time = /^[\d-]{10}T[\d:]{8}Z$/.test(text) ? parseDate(text) : undefined;
  return time && time / 1000;
}

function isInRange(peer: string, range: string): boolean {
  const network = parseNetwork(range);
  return network !== undefined && memberOf(network)(peer);
}

function signedPath(http: HttpRequest, { key }: Address, prefix: string | undefined): string {
  const path = decodePath(http.path);
  if (prefix === undefined) return path;
  if (!key.startsWith(prefix)) throw invalid("the object's name does not start with temp_url_prefix");
  return `prefix:${path.slice(0, -key.length)}${prefix}`;
}

/**
 * The signature must be over the container's own path. One over a prefix opens only the names that its bearer knows,
 * and one over `container/` is what a program makes that is asked for a link to an empty name.
 */
function isListing(http: HttpRequest, { container, key }: Address, query: Query): boolean {
  if (query.has("temp_url_prefix") || decodePath(http.path).endsWith("/")) return false;
  return container !== "" && key === "" && isRead(http);
}

function refusePointers({ method, headers }: HttpRequest, query: Query): void {
  if (method === "GET" || method === "HEAD") return;
  const name = query.has("multipart-manifest")
    ? "multipart-manifest"
    : POINTER_HEADERS.find((header) => headers[header] !== undefined);
  if (name) throw new StoreError("BadRequest", `${name} is not allowed in a write through a TempURL.`);
}

export async function verifyTempUrl(store: Store, http: HttpRequest, address: Address, query: Query): Promise<Grant> {
  const methods = ADMITTED_BY.get(http.method);
  if (!methods) throw invalid("it opens only GET, HEAD, PUT, POST or DELETE");
  if (!(/[^/]/.test(address.key) || isListing(http, address, query)))
    throw invalid(
      "with no object's name it opens only a container's listing, with no last slash and no temp_url_prefix",
    );
  const expires = expiryOf(query);
  if (expires === undefined) throw invalid("temp_url_expires must be a Unix time or YYYY-MM-DDThh:mm:ssZ");
  if (expires * 1000 < Date.now()) throw invalid("it has expired");
  const range = query.get("temp_url_ip_range");
  if (range && !isInRange(http.peerAddress(), range)) throw invalid("your address is not in temp_url_ip_range");

  const path = signedPath(http, address, query.get("temp_url_prefix"));
  const signed = address.key === "" ? methods.filter((method) => isRead({ method })) : methods;
  const messages = signed.map((method) => `${range ? `ip=${range}\n` : ""}${method}\n${expires}\n${path}`);
  // Base64 that was not escaped has had its plus signs read as spaces.
  const signature = (query.get("temp_url_sig") ?? "").replaceAll(" ", "+");
  const grant = await grantFor(store, address, signature, messages);
  if (!grant) throw invalid("the signature does not match");
  refusePointers(http, query);
  return grant;
}

function dispositionNaming(type: "inline" | "attachment", filename: string): string {
  const escaped = encodePath(filename);
  return `${type}; filename="${escaped.replaceAll("%20", " ")}"; filename*=UTF-8''${escaped}`;
}

function dispositionOf(stored: string | undefined, key: string, query: Query): string {
  const filename = query.get("filename");
  if (filename) return dispositionNaming(query.has("inline") ? "inline" : "attachment", filename);
  if (query.has("inline")) return "inline";
  return stored ?? dispositionNaming("attachment", key.split("/").findLast((name) => name !== "") ?? key);
}

/** Makes the reply to a GET or HEAD fit for a stranger's browser. */
export function shapeTempUrlReply({ status, headers }: HttpResponse, { key }: Address, query: Query): void {
  for (const name of Object.keys(headers)) {
    // A container's metadata may hold the very key that signs links.
    if (/^x-(?:container-meta-|object-meta-(?!public-))/.test(name)) delete headers[name];
  }
  if (key === "" || (status !== 200 && status !== 206)) return;
  headers["content-disposition"] = dispositionOf(headers["content-disposition"], key, query);
  headers.expires = httpDate(Math.min((expiryOf(query) ?? 0) * 1000, LAST_DATE));
}
