import type { Page } from "../../../drivers/driver.js";
import type { ObjectSummary } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import { encodePath } from "../../http/url.js";
import { asMultipartEtag } from "../../store/large-object.js";
import { storageClassXml } from "../headers/storage-class.js";
import { invalidArgument, oneOf, wholeNumber } from "../parameters.js";

export const MAX_PAGE = 1000;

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

/** What a listing says of an object beside its name, time, size and owner. */
export function kindXml({ checksum, storageClass, attributes }: ObjectSummary): string {
  const kind = checksum ? leaf("ChecksumAlgorithm", checksum.algorithm) + leaf("ChecksumType", checksum.type) : "";
  return kind + storageClassXml(attributes?.storageClass ?? storageClass);
}

/** A static large object is listed as it reads. To measure a dynamic one would take a listing of its own. */
export function contentOf(object: ObjectSummary): { size: number; etag: string } {
  const manifest = object.attributes?.manifest;
  return manifest?.kind === "static" ? { size: manifest.size, etag: asMultipartEtag(manifest.etag) } : object;
}

export function encodeToken(name: string | undefined): string | undefined {
  return name === undefined ? undefined : Buffer.from(name).toString("base64url");
}

export function decodeToken(token: string | undefined): string | undefined {
  if (!token) return undefined;
  const name = Buffer.from(token, "base64url").toString();
  if (encodeToken(name) === token) return name;
  throw invalidArgument("continuation-token", token, "The continuation token is not one that this server gave out.");
}

/** A listing in which a key can have several entries, so that a position is a key and an ID. */
export class MarkedListing extends Listing {
  readonly after: string;
  readonly afterId: string | undefined;

  constructor(query: Map<string, string>, limitName: string, idMarkerName: string) {
    super(query, limitName);
    this.after = query.get("key-marker") ?? "";
    this.afterId = query.get(idMarkerName) || undefined;
  }

  /** Where the page starts, and where the next does. A page that ends on a common prefix has no next ID. */
  markers<Item extends { key: string }>(
    idElement: string,
    { items, next }: Page<Item>,
    idOf: (item: Item) => string,
  ): string[] {
    const last = items.at(-1);
    return [
      this.name("KeyMarker", this.after),
      leaf(idElement, this.afterId ?? ""),
      this.name("NextKeyMarker", next),
      leaf(`Next${idElement}`, last && last.key === next ? idOf(last) : undefined),
    ];
  }
}
