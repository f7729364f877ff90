import { readFile } from "node:fs/promises";
import { getNodeValue, type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { hasCode, messageOf } from "../base/errors.js";
import { ConfigError } from "./config-error.js";

/** Reads JSON as editors save it. Faults are given by position only, since the text near them may be a secret. */
export async function readJsonFile(path: string): Promise<unknown> {
  const bytes = await readFile(path).catch((cause: unknown) => {
    const reason = hasCode(cause, "ENOENT") ? "there is no such file" : messageOf(cause);
    throw new ConfigError(`Cannot read ${path}: ${reason}`, { cause });
  });
  const text = decode(bytes);
  const fault = (offset: number, problem: string) => new ConfigError(`${path}, ${position(text, offset)}: ${problem}`);

  const undecodable = text.indexOf("\ufffd");
  if (undecodable >= 0) throw fault(undecodable, "not Unicode text; save the file as UTF-8");

  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  const [error] = errors;
  if (error || !tree) throw fault(error?.offset ?? 0, `not valid JSON (${error ? inWords(error) : "empty"})`);

  const repeated = findRepeatedName(tree);
  if (repeated) throw fault(repeated.offset, `${JSON.stringify(repeated.value)} is set twice`);
  return getNodeValue(tree);
}

/** Where text starts with an ASCII character, UTF-16 shows even without a byte-order mark. The decoder drops the mark. */
export function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const even = bytes.length % 2 === 0;
  if (even && (first === 0xfe || first === 0)) return new TextDecoder("utf-16le").decode(bytes.swap16());
  return new TextDecoder(even && (first === 0xff || second === 0) ? "utf-16le" : "utf-8").decode(bytes);
}

function position(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

function inWords({ error }: ParseError): string {
  return printParseErrorCode(error)
    .replace(/\B[A-Z]/g, " $&")
    .toLowerCase();
}

function findRepeatedName(node: Node): Node | undefined {
  const seen = new Set<unknown>();
  for (const child of node.children ?? []) {
    const name = child.type === "property" ? child.children?.[0] : undefined;
    if (name && seen.has(name.value)) return name;
    seen.add(name?.value);
    const nested = findRepeatedName(child);
    if (nested) return nested;
  }
  return undefined;
}
