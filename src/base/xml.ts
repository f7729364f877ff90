export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

const NAMED: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;" };
const NEEDS_ESCAPE = /[^ !#-%(-;=?-\ufffd]/;
const ALL_ESCAPES = new RegExp(NEEDS_ESCAPE, "g");

/** Also safe in HTML. Control characters become references, as in S3, since a parser would alter them otherwise. */
export function escapeXml(text: string): string {
  if (!NEEDS_ESCAPE.test(text)) return text;
  return text.replace(ALL_ESCAPES, (character) => NAMED[character] ?? `&#${character.charCodeAt(0)};`);
}

/** An element that holds text; nothing if there is no value. */
export function leaf(name: string, value: string | number | boolean | undefined): string {
  return value === undefined ? "" : `<${name}>${typeof value === "string" ? escapeXml(value) : value}</${name}>`;
}

/** `join` would copy a long listing once more at each level. */
export const joined = (children: (string | string[])[]): string =>
  children.flat().reduce((xml, next) => xml + next, "");

/** An element that holds other elements, which are already rendered. */
export function branch(name: string, ...children: (string | string[])[]): string {
  return `<${name}>${joined(children)}</${name}>`;
}

/** Like `branch`, but nothing if it would be empty. */
export function branchIfAny(name: string, ...children: string[]): string {
  return children.some(Boolean) ? branch(name, children) : "";
}
