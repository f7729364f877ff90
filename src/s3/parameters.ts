import { StoreError } from "../base/errors.js";
import { branch, leaf } from "../base/xml.js";
import { encodePath } from "../http/url.js";
import { MAX_PARTS } from "../store/multipart.js";

export const MAX_PAGE = 1000;
const MAX_INT32 = 2 ** 31 - 1;

export function invalidArgument(name: string, value: string, message: string): StoreError {
  return new StoreError("InvalidArgument", message, { details: { ArgumentName: name, ArgumentValue: value } });
}

export function wholeNumber(
  name: string,
  text: string | undefined,
  { min = 0, max = MAX_INT32 } = {},
): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw invalidArgument(name, text, `${name} must be a whole number from ${min} to ${max}.`);
}

export function oneOf<Choice extends string>(
  name: string,
  text: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  if (text === undefined || choices.includes(text as Choice)) return text as Choice | undefined;
  throw invalidArgument(name, text, `${name} must be one of: ${choices.join(", ")}.`);
}

export function partNumberOf(query: Map<string, string>): number | undefined {
  return wholeNumber("partNumber", query.get("partNumber"), { min: 1, max: MAX_PARTS });
}

/** The parameters that all listings of keys have, and their echo in the reply. */
export class Listing {
  readonly prefix: string;
  readonly delimiter: string;
  readonly limit: number;
  private readonly encoding: "url" | undefined;

  constructor(query: Map<string, string>, limitName: string) {
    this.prefix = query.get("prefix") ?? "";
    this.delimiter = query.get("delimiter") ?? "";
    // `maxkeys` is the Blob service's spelling.
    const limit = query.get(limitName) ?? query.get("maxkeys");
    this.limit = Math.min(wholeNumber(limitName, limit || undefined) ?? MAX_PAGE, MAX_PAGE);
    this.encoding = oneOf("encoding-type", query.get("encoding-type"), ["url"]);
  }

  /** An element that holds a key, or a piece of one. */
  name(element: string, text: string | undefined): string {
    return leaf(element, this.encoding && text ? encodePath(text) : text);
  }

  echo(limitElement: string, truncated: boolean): string[] {
    return [
      this.name("Prefix", this.prefix),
      this.name("Delimiter", this.delimiter || undefined),
      leaf(limitElement, this.limit),
      leaf("EncodingType", this.encoding),
      leaf("IsTruncated", truncated),
    ];
  }

  commonPrefixes(prefixes: string[]): string[] {
    return prefixes.map((prefix) => branch("CommonPrefixes", this.name("Prefix", prefix)));
  }
}

export function versionIdFrom(text: string | undefined): string | undefined {
  if (text === "") throw invalidArgument("versionId", text, "A version ID cannot be empty.");
  return text;
}
