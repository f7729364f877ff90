/** The report with which Swift answers a request that concerns many objects. */
import { STATUS_CODES } from "node:http";
import { branch, leaf, XML_DECLARATION } from "../base/xml.js";
import type { ListingType } from "../http/listings.js";
import type { HttpResponse } from "../http/types.js";
import { encodePath } from "../http/url.js";

export type Failure = [path: string, reason: string];

export interface Report {
  /** The root element in XML. */
  kind: "delete" | "upload";
  fields: Record<string, string | number>;
  failures: Failure[];
}

export function statusLine(status: number): string {
  return `${status} ${STATUS_CODES[status]}`;
}

function render(type: ListingType, { kind, fields, failures }: Report): string {
  const errors = failures.map(([path, reason]) => [encodePath(path), reason]);
  if (type === "application/json") return JSON.stringify({ ...fields, Errors: errors });
  const pairs = Object.entries(fields);
  if (type === "text/plain") {
    const lines = [...pairs.map((pair) => pair.join(": ")), "Errors:", ...errors.map((error) => error.join(", "))];
    return `${lines.join("\n")}\n`;
  }
  const elements = pairs.map(([name, value]) => leaf(name.toLowerCase().replaceAll(" ", "_"), value));
  const objects = errors.map(([name, status]) => branch("object", leaf("name", name), leaf("status", status)));
  return XML_DECLARATION + branch(kind, elements, branch("errors", objects));
}

export function reportResponse(status: number, type: ListingType, report: Report): HttpResponse {
  return { status, headers: { "content-type": `${type}; charset=utf-8` }, body: render(type, report) };
}
