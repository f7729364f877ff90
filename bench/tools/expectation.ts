import { unquote } from "../../src/base/conditions.js";
import type { Expectation } from "./tool.js";

/** The keys and then the common prefixes of a listing. Servers differ in everything around them. */
function namesIn(listing: string): string[] {
  const patterns = [/<Key>([^<]*)/g, /<CommonPrefixes>\s*<Prefix>([^<]*)/g];
  return patterns.flatMap((pattern) => Array.from(listing.matchAll(pattern), ([, name = ""]) => name));
}

export function answerOf(expected: Expectation): string {
  return "body" in expected ? expected.body : "etag" in expected ? expected.etag : expected.names.join("\n");
}

/** No right reply has a shorter body. */
export const leastBytes = (expected: Expectation): number => ("etag" in expected ? 0 : answerOf(expected).length);

export function meets(expected: Expectation, body: string, headers: object = {}): boolean {
  if ("body" in expected) return body === expected.body;
  if ("names" in expected) return namesIn(body).join("\n") === answerOf(expected);
  return Object.entries(headers).some(
    ([name, value]) => name.toLowerCase() === "etag" && unquote(String(value)) === expected.etag,
  );
}
