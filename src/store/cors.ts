import type { CorsRule } from "../base/bucket-settings.js";
import { StoreError } from "../base/errors.js";
import { isHeaderName } from "../base/header-syntax.js";

const MAX_RULES = 100;
const MAX_ID_LENGTH = 255;

export const CORS_METHODS: readonly string[] = ["GET", "PUT", "POST", "DELETE", "HEAD"];

/** What a page wants to send. */
export interface CrossOriginRequest {
  origin: string;
  method: string;
  /** Lower case. */
  headers: string[];
}

const invalid = (message: string): StoreError => new StoreError("InvalidRequest", message);

function checkRule({ id = "", origins, methods, headers, exposed }: CorsRule): void {
  if (id.length > MAX_ID_LENGTH) throw invalid(`A rule's ID may have at most ${MAX_ID_LENGTH} characters.`);
  for (const method of methods) {
    if (!CORS_METHODS.includes(method)) throw invalid(`"${method}" is not one of ${CORS_METHODS.join(", ")}.`);
  }
  if (origins.includes("")) throw invalid("An allowed origin cannot be empty.");
  for (const pattern of [...origins, ...headers]) {
    if (pattern.indexOf("*") !== pattern.lastIndexOf("*")) throw invalid(`"${pattern}" has more than one wildcard.`);
  }
  for (const name of [...headers, ...exposed]) {
    if (!isHeaderName(name)) throw invalid(`"${name}" is not a header's name.`);
  }
  for (const name of exposed) {
    if (name.includes("*")) throw invalid(`The exposed header "${name}" cannot have a wildcard.`);
  }
}

export function checkCorsRules(rules: CorsRule[]): void {
  if (rules.length > MAX_RULES) throw invalid(`A bucket may have at most ${MAX_RULES} CORS rules.`);
  for (const rule of rules) checkRule(rule);
}

function fits(pattern: string, text: string): boolean {
  const star = pattern.indexOf("*");
  if (star < 0) return pattern === text;
  return (
    text.length >= pattern.length - 1 &&
    text.startsWith(pattern.slice(0, star)) &&
    text.endsWith(pattern.slice(star + 1))
  );
}

/** The first rule that allows the origin, the method and every header. */
export function matchCorsRule(rules: CorsRule[], request: CrossOriginRequest): CorsRule | undefined {
  return rules.find(
    ({ origins, methods, headers }) =>
      methods.includes(request.method) &&
      origins.some((pattern) => fits(pattern, request.origin)) &&
      request.headers.every((name) => headers.some((pattern) => fits(pattern.toLowerCase(), name))),
  );
}
