/** The query and the three formats of Cloud Files listings, which its CDN service has too. */
import { StoreError } from "../base/errors.js";
import { branch, escapeXml, leaf, XML_DECLARATION } from "../base/xml.js";
import type { HttpRequest, HttpResponse } from "./types.js";

export const MAX_LISTING = 10_000;

const TYPES = ["text/plain", "application/json", "application/xml", "text/xml"] as const;
export type ListingType = (typeof TYPES)[number];

export type Entry =
  | { subdir: string; content_type?: string }
  | ({ name: string } & Record<string, string | number | boolean | undefined>);

function quality(accept: string, type: string): number {
  const ranges = accept.split(",").map((range) =>
    range
      .toLowerCase()
      .split(";")
      .map((piece) => piece.trim()),
  );
  for (const wanted of [type, type.replace(/\/.*/, "/*"), "*/*"]) {
    const range = ranges.find(([name]) => name === wanted);
    if (range) return Number(range.find((piece) => piece.startsWith("q="))?.slice(2) ?? 1) || 0;
  }
  return 0;
}

export function listingType({ headers }: HttpRequest, query: Map<string, string>): ListingType {
  const format = query.get("format")?.toLowerCase();
  if (format) return format === "json" ? "application/json" : format === "xml" ? "application/xml" : "text/plain";
  const accept = headers.accept || "*/*";
  const best = TYPES.reduce((leader, type) => (quality(accept, type) > quality(accept, leader) ? type : leader));
  if (quality(accept, best) === 0) throw new StoreError("NotAcceptable");
  return best;
}

/** Swift takes a limit that is no number for none. */
export function listingLimit(query: Map<string, string>): number {
  const text = query.get("limit") ?? "";
  const limit = /^\d+$/.test(text) ? Number(text) : MAX_LISTING;
  if (limit > MAX_LISTING) throw new StoreError("PreconditionFailed", `Maximum limit is ${MAX_LISTING}`);
  return limit;
}

/** What XML 1.0 cannot hold, not even as a reference. */
const NOT_IN_XML = /[^\t\n\r -\ufffd]/;
const TO_ENCODE = new RegExp(`%|${NOT_IN_XML.source}`, "g");

/** The escaped text, and the attribute that its element gets if the text had to be percent-encoded. */
function xmlText(text: string): [escaped: string, mark: string] {
  if (!NOT_IN_XML.test(text)) return [escapeXml(text), ""];
  return [escapeXml(text.replace(TO_ENCODE, encodeURIComponent)), ' encoding="url"'];
}

function field(name: string, value: string | number | boolean | undefined): string {
  if (typeof value !== "string") return leaf(name, value);
  const [text, mark] = xmlText(value);
  return `<${name}${mark}>${text}</${name}>`;
}

function named(element: string, name: string, children: string[]): string {
  const [text, mark] = xmlText(name);
  return `<${element} name="${text}"${mark}>${children.join("")}</${element}>`;
}

function entryXml(element: string, entry: Entry): string {
  if (!("name" in entry))
    return named("subdir", entry.subdir, [field("name", entry.subdir), field("content_type", entry.content_type)]);
  return branch(
    element,
    Object.entries(entry).map(([name, value]) => field(name, value)),
  );
}

/** `of` is what is listed: an account holds containers, and a container objects. */
export function listingResponse(
  type: ListingType,
  of: { kind: "account" | "container"; name: string },
  entries: Entry[],
): HttpResponse {
  const headers = { "content-type": `${type}; charset=utf-8`, "x-content-type-options": "nosniff" };
  if (type === "application/json") return { status: 200, headers, body: JSON.stringify(entries) };
  if (type === "text/plain") {
    const body = entries.map((entry) => `${"name" in entry ? entry.name : entry.subdir}\n`).join("");
    return { status: body === "" ? 204 : 200, headers, body };
  }
  const children = entries.map((entry) => entryXml(of.kind === "account" ? "container" : "object", entry));
  return { status: 200, headers, body: XML_DECLARATION + named(of.kind, of.name, children) };
}
