/** The shapes that a policy's JSON may take. */
import { messageOf, StoreError } from "../../base/errors.js";

export const malformedPolicy = (message: string): StoreError => new StoreError("MalformedPolicy", message);

/** `JSON.parse` keeps the last of two equal names, which would silently drop a condition or a Deny. */
export function parseJson(text: string): unknown {
  let names = -1;
  let value: unknown;
  try {
    value = JSON.parse(text, function (this: unknown, _name, member) {
      if (!Array.isArray(this)) names++;
      return member;
    });
  } catch (error) {
    throw malformedPolicy(`The policy is not valid JSON: ${messageOf(error)}`);
  }
  const written = [...text.matchAll(/"(?:[^"\\]|\\.)*"\s*(:)?/g)].filter((match) => match[1]).length;
  if (written !== names) throw malformedPolicy("An object in the policy has the same name twice.");
  return value;
}

export function objectOf(value: unknown, what: string, names?: string[]): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value) || Object.keys(value).length === 0)
    throw malformedPolicy(`${what} must be an object that is not empty.`);
  const unknown = names && Object.keys(value).find((name) => !names.includes(name));
  if (unknown !== undefined) throw malformedPolicy(`${what} cannot hold "${unknown}".`);
  return value as Record<string, unknown>;
}

export function listOf(value: unknown, what: string): unknown[] {
  const list = Array.isArray(value) ? value : [value];
  if (value === undefined || list.length === 0) throw malformedPolicy(`${what} is missing or empty.`);
  return list;
}

export function textsOf(value: unknown, what: string): string[] {
  return listOf(value, what).map((item) => {
    if (!["string", "number", "boolean"].includes(typeof item)) throw malformedPolicy(`${what} must hold strings.`);
    if (String(item).includes("${")) throw malformedPolicy(`Policy variables are not supported: ${item}`);
    return String(item);
  });
}
