import type { CorsRule } from "../base/bucket-settings.js";
import { StoreError } from "../base/errors.js";
import { isHeaderName } from "../base/header-syntax.js";
import type { Bucket, HeaderMap } from "../base/model.js";
import { anyOneStar } from "../base/one-star.js";
import type { Store } from "./store.js";

const MAX_RULES = 100;
const MAX_ID_LENGTH = 255;
const DEFAULT_MAX_AGE_SECONDS = 600;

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

export function allowsOrigin({ origins }: CorsRule, origin: string): boolean {
  return origins.some((pattern) => fits(pattern, origin));
}

/** By a rule's list, for as long as its bucket's settings are in use. */
const headerMatchers = new WeakMap<string[], (name: string) => boolean>();

function allowsHeaders({ headers }: CorsRule, names: string[]): boolean {
  if (names.length === 0) return true;
  const allows = headerMatchers.get(headers) ?? anyOneStar(headers.map((pattern) => pattern.toLowerCase()));
  headerMatchers.set(headers, allows);
  return names.every(allows);
}

/** The first rule that allows the origin, the method and every header. */
export function matchCorsRule(rules: CorsRule[], request: CrossOriginRequest): CorsRule | undefined {
  return rules.find(
    (rule) =>
      rule.methods.includes(request.method) &&
      allowsOrigin(rule, request.origin) &&
      allowsHeaders(rule, request.headers),
  );
}

/** Lets these origins send anything. What they may read depends on each reply: see `everyHeaderOf`. */
export function ruleForOrigins(origins: string[]): CorsRule | undefined {
  if (origins.length === 0) return undefined;
  return { origins, methods: [...CORS_METHODS], headers: ["*"], exposed: [], maxAgeSeconds: DEFAULT_MAX_AGE_SECONDS };
}

/** An owner who has named origins through either API has shut out the others in both. */
export function defaultCorsFor({ defaultCors }: Store, bucket: Bucket | undefined): CorsRule | undefined {
  const { cors, metadata } = bucket?.settings ?? {};
  return cors || metadata?.["access-control-allow-origin"] ? undefined : defaultCors;
}

/**
 * The names are for a request with credentials, where a browser takes no wildcard. The wildcard is for a cached reply,
 * whose list a 304 replaces. The HTTP server adds `date` later.
 */
export function everyHeaderOf(headers: HeaderMap): string[] {
  return [...Object.keys(headers), "date", "*"];
}
