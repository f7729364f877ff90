/** The policy of a browser form: what its signer lets the form say. */
import { parseDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import type { Fields } from "./fields.js";

const NEEDS_NO_CONDITION = /^(?:policy|signature|awsaccesskeyid|x-amz-signature)$|^x-ignore-/;
const EXPIRATION = /^\d{4}-\d\d-\d\dT[\d:.]+Z$/;

export interface SizeRange {
  min: number;
  max: number;
}

interface Condition {
  operator: "eq" | "starts-with";
  /** Lower case. */
  field: string;
  value: string;
}

export interface FormPolicy {
  expires: number;
  conditions: Condition[];
  size: SizeRange;
}

const invalid = (message: string): StoreError => new StoreError("InvalidPolicyDocument", message);
const denied = (reason: string): StoreError => new StoreError("AccessDenied", `Invalid according to Policy: ${reason}`);

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function decode(base64: string): unknown {
  // A policy may have two escapes that JSON lacks.
  const json = Buffer.from(base64, "base64")
    .toString()
    .replace(/\\./g, (pair) => (pair === "\\$" ? "$" : pair === "\\v" ? "\\u000b" : pair));
  try {
    return JSON.parse(json);
  } catch {
    throw invalid("The policy must be JSON, in base64.");
  }
}

function byteCount(value: unknown): number {
  if ((typeof value === "number" || typeof value === "string") && /^\d+$/.test(String(value))) return Number(value);
  throw invalid("content-length-range takes two whole numbers that are not negative.");
}

/** `{"acl": "private"}` is short for `["eq", "$acl", "private"]`. */
function asTriple(entry: unknown): unknown[] {
  if (Array.isArray(entry) && entry.length === 3) return entry;
  const [only, second] = isRecord(entry) ? Object.entries(entry) : [];
  if (only && !second) return ["eq", `$${only[0]}`, only[1]];
  throw invalid("A condition must be a list of three, or an object with one property.");
}

function addCondition({ conditions, size }: FormPolicy, [name, subject, value]: unknown[]): void {
  const operator = typeof name === "string" ? name.toLowerCase() : undefined;
  if (operator === "content-length-range") {
    size.min = Math.max(size.min, byteCount(subject));
    size.max = Math.min(size.max, byteCount(value));
    return;
  }
  if (operator !== "eq" && operator !== "starts-with") {
    throw invalid("A condition must be eq, starts-with or content-length-range.");
  }
  if (typeof subject !== "string" || !subject.startsWith("$") || typeof value !== "string") {
    throw invalid(`${operator} takes a field's name after a $, and a string.`);
  }
  conditions.push({ operator, field: subject.slice(1).toLowerCase(), value });
}

export function parsePolicy(base64: string): FormPolicy {
  const document = decode(base64);
  if (!isRecord(document)) throw invalid("The policy must be a JSON object.");
  const { expiration, conditions, ...rest } = document;
  const [stranger] = Object.keys(rest);
  if (stranger !== undefined) throw invalid(`A policy cannot hold "${stranger}".`);
  const expires = typeof expiration === "string" && EXPIRATION.test(expiration) ? parseDate(expiration) : undefined;
  if (expires === undefined) throw invalid("The policy needs an expiration of the form 2030-01-01T00:00:00Z.");
  if (!Array.isArray(conditions)) throw invalid("The policy needs a list of conditions.");
  const policy: FormPolicy = { expires, conditions: [], size: { min: 0, max: Number.POSITIVE_INFINITY } };
  for (const entry of conditions) addCondition(policy, asTriple(entry));
  return policy;
}

function holds({ operator, field, value }: Condition, sent: string | undefined): boolean {
  if (sent === undefined) return false;
  if (operator === "eq") return sent === value;
  // A browser goes by the last of a list of types, so each must fit.
  if (field === "content-type") return sent.split(",").every((type) => type.trimStart().startsWith(value));
  return sent.startsWith(value);
}

/** Every condition must hold, and every field must have one. The bucket in the address counts as a field. */
export function checkPolicy({ expires, conditions }: FormPolicy, sent: Fields, bucket: string, now: number): void {
  if (now >= expires) throw denied("Policy expired.");
  const fields = new Map(sent).set("bucket", bucket);
  const failed = conditions.find((condition) => !holds(condition, fields.get(condition.field)));
  if (failed) {
    throw denied(`Policy Condition failed: ${JSON.stringify([failed.operator, `$${failed.field}`, failed.value])}`);
  }
  const covered = new Set(conditions.map(({ field }) => field));
  const extra = [...fields.keys()].filter((name) => !covered.has(name) && !NEEDS_NO_CONDITION.test(name));
  if (extra.length > 0) throw denied(`Extra input fields: ${extra.join(", ")}`);
}
