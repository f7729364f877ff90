import { StoreError } from "../base/errors.js";
import { MAX_PARTS } from "../base/part-limits.js";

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

export function versionIdFrom(text: string | undefined): string | undefined {
  if (text === "") throw invalidArgument("versionId", text, "A version ID cannot be empty.");
  return text;
}
