/** Turns the JSON that awscli takes into the document that it would send, so that one reader judges both. */
import { branch, leaf } from "../../base/xml.js";
import { malformed } from "../xml/reader.js";

/** Each becomes a row of elements, named in the singular. */
const LISTS = new Set([
  ...["CORSRules", "AllowedOrigins", "AllowedMethods", "AllowedHeaders", "ExposeHeaders"],
  ...["Rules", "Tags", "Transitions", "NoncurrentVersionTransitions"],
]);

/** Text in place of one of these would read as an empty element, and an empty filter selects every object. */
const STRUCTURES = new Set([
  ...["CORSRule", "Rule", "Filter", "And", "Tag", "Transition", "NoncurrentVersionTransition"],
  ...["Expiration", "NoncurrentVersionExpiration", "AbortIncompleteMultipartUpload"],
]);

function structure(name: string, value: unknown): string {
  if (typeof value !== "object" || value === null || Array.isArray(value))
    throw malformed(`${name} must be an object.`);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  const stranger = members.find(([key]) => !/^[a-z]\w*$/i.test(key));
  if (stranger) throw malformed(`${name} cannot hold ${JSON.stringify(stranger[0])}.`);
  return branch(name, ...members.map(([key, member]) => element(key, member)));
}

function element(name: string, value: unknown): string {
  if (LISTS.has(name)) {
    // Without its tags a filter would select more than was meant.
    if (!Array.isArray(value) || (name === "Tags" && value.length === 0)) {
      throw malformed(`${name} must be a list with entries.`);
    }
    return value.map((item) => element(name.slice(0, -1), item)).join("");
  }
  if (STRUCTURES.has(name)) return structure(name, value);
  if (typeof value === "string" || typeof value === "number" || typeof value === "boolean") return leaf(name, value);
  throw malformed(`${name} is not known here, or must be text or a number.`);
}

export const jsonAsXml = (root: string, document: unknown): Buffer => Buffer.from(structure(root, document));
