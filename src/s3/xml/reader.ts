import { isUtf8 } from "node:buffer";
import type * as FastXml from "fast-xml-parser";
import { StoreError } from "../../base/errors.js";
import { onFirstUse } from "../../base/on-first-use.js";

const MAX_TAGS = 200_000;
const MAX_ATTRIBUTES = 10_000;
const MAX_RUN_LENGTH = 64 * 1024;
const MAX_DEPTH = 16;
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** The SDKs' names of these types, which some clients write as the root. */
const ROOT_ALIASES: Record<string, string> = {
  BucketLifecycleConfiguration: "LifecycleConfiguration",
  CompletedMultipartUpload: "CompleteMultipartUpload",
  ObjectLockLegalHold: "LegalHold",
  ObjectLockRetention: "Retention",
};

/** Well-formed wishes that are not built: S3's directory buckets and event holds, then MinIO's own. */
const UNBUILT = `Location Bucket EventHold EventHoldDuration DefaultEventHold
  ExcludedPrefixes ExcludeFolders PurgeOnDelete DelMarkerExpiration AllVersionsExpiration ExpiredObjectAllVersions`.split(
  /\s+/,
);

type ParsedNode = Record<string, unknown>;

// The parser's own conversions would trim keys and turn `007` into a number, so all are off.
const OPTIONS = {
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: "",
  removeNSPrefix: true,
  ignoreDeclaration: true,
  ignorePiTags: true,
  trimValues: false,
  parseTagValue: false,
  processEntities: false,
  cdataPropName: "#cdata",
  maxNestedTags: MAX_DEPTH,
};

const library = onFirstUse("fast-xml-parser", ({ XMLParser, XMLValidator }: typeof FastXml) => ({
  parser: new XMLParser(OPTIONS),
  validator: XMLValidator,
}));

export function malformed(message?: string): StoreError {
  return new StoreError("MalformedXML", message);
}

function decodeEntities(text: string): string {
  return text.replace(
    /&(?:#x([0-9a-fA-F]{1,8});|#(\d{1,8});|(amp|lt|gt|quot|apos);)?/g,
    (_, hex?: string, decimal?: string, name?: string) => {
      if (name) return ENTITIES[name] ?? "";
      const point = hex ? Number.parseInt(hex, 16) : Number(decimal);
      if (!(point <= 0x10ffff) || (point >= 0xd800 && point <= 0xdfff)) throw malformed("The XML has a bad entity.");
      return String.fromCodePoint(point);
    },
  );
}

export class XmlElement {
  readonly children: XmlElement[] = [];
  text = "";

  constructor(
    readonly name: string,
    readonly attributes: Record<string, string>,
    nodes: ParsedNode[],
  ) {
    for (const { ":@": childAttributes = {}, ...node } of nodes) {
      for (const [childName, value] of Object.entries(node)) {
        if (childName === "#text") this.text += decodeEntities(String(value));
        else if (childName === "#cdata") this.text += (value as ParsedNode[]).map((part) => part["#text"]).join("");
        else
          this.children.push(
            new XmlElement(childName, childAttributes as Record<string, string>, value as ParsedNode[]),
          );
      }
    }
  }

  /** Refuses any other child, so that nothing a client asks for is silently dropped. */
  only(...names: string[]): this {
    const stranger = this.children.find((child) => !names.includes(child.name));
    if (!stranger) return this;
    if (UNBUILT.includes(stranger.name)) throw new StoreError("NotImplemented", `${stranger.name} is not implemented.`);
    throw malformed(`${this.name} cannot hold ${stranger.name}.`);
  }

  all(name: string): XmlElement[] {
    return this.children.filter((child) => child.name === name);
  }

  optional(name: string): XmlElement | undefined {
    const [child, second] = this.all(name);
    if (second) throw malformed(`${this.name} may hold only one ${name}.`);
    return child;
  }

  required(name: string): XmlElement {
    const child = this.optional(name);
    if (!child) throw malformed(`${this.name} needs ${name}.`);
    return child;
  }

  /** The text of an optional child. */
  value(name: string): string | undefined {
    return this.optional(name)?.only().text;
  }

  integer(name: string): number | undefined {
    const text = this.value(name)?.trim();
    if (text !== undefined && !/^-?\d{1,15}$/.test(text)) throw malformed(`${name} must be a whole number.`);
    return text === undefined ? undefined : Number(text);
  }

  flag(name: string): boolean | undefined {
    const text = this.value(name)?.trim().toLowerCase();
    if (text !== undefined && text !== "true" && text !== "false") throw malformed(`${name} must be true or false.`);
    return text === undefined ? undefined : text === "true";
  }
}

/** The parser spends tens of bytes on each character of a tag or text, and more on each element and attribute. */
function checkExtent(text: string): void {
  let tags = 0;
  for (let at = 0; at < text.length; tags++) {
    const next = text.indexOf("<", at + 1);
    const end = next < 0 ? text.length : next;
    if (end - at > MAX_RUN_LENGTH) throw malformed("The XML has a tag or text that is too long.");
    if (tags >= MAX_TAGS) throw malformed("The XML has too many elements.");
    at = end;
  }
  // Text may look like attributes too, but only what is inside a tag counts.
  let attributes = 0;
  for (const [tag] of text.matchAll(/<[^<>"']*(?:(?:"[^"<]*"|'[^'<]*')[^<>"']*)+/g)) {
    attributes += tag.split("=").length - 1;
    if (attributes > MAX_ATTRIBUTES) throw malformed("The XML has too many attributes.");
  }
}

export function parseXml(bytes: Buffer, rootName: string): XmlElement {
  if (!isUtf8(bytes)) throw malformed("The XML is not UTF-8.");
  const text = bytes.toString().replace(/^\ufeff/, "");
  checkExtent(text);
  if (/<!(?!--|\[CDATA\[)/.test(text)) throw malformed("A DOCTYPE is not allowed.");
  let nodes: ParsedNode[];
  try {
    if (library().validator.validate(text) !== true) throw malformed();
    nodes = library().parser.parse(text);
  } catch {
    throw malformed();
  }
  const [root, second] = new XmlElement("", {}, nodes).children;
  if (!root || second || (root.name !== rootName && ROOT_ALIASES[root.name] !== rootName))
    throw malformed(`The document must be one ${rootName}.`);
  return root;
}
