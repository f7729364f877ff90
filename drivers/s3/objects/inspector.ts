import { unquote } from "../../../src/base/conditions.js";
import { parseDate } from "../../../src/base/dates.js";
import { hasExpired } from "../../../src/base/expiry.js";
import type { Bucket, ObjectSummary } from "../../../src/base/model.js";
import type { Gateway } from "../gateway.js";
import { fromBackendHeaders } from "./annex.js";
import { findHeaders, isSettled } from "./removal.js";

const MAX_REMEMBERED_CHARACTERS = 8 * 1024 * 1024;

type Inspected = ObjectSummary & Required<Pick<ObjectSummary, "attributes">>;

const identityOf = (bucket: Bucket, { key, etag, modified }: ObjectSummary): string =>
  `${bucket.id}/${etag}/${modified}/${key}`;

/** Adds what a backend's listing leaves out, at one HEAD for each object that this thread has not seen as it is. */
export class Inspector {
  private readonly remembered = new Map<string, Inspected>();
  private characters = 0;

  /** Undefined if the object has gone or expired. */
  async inspect(gateway: Gateway, bucket: Bucket, listed: ObjectSummary): Promise<ObjectSummary | undefined> {
    const item = this.remembered.get(identityOf(bucket, listed)) ?? (await this.fetch(gateway, bucket, listed.key));
    return item && !hasExpired(item.attributes) ? item : undefined;
  }

  private async fetch(gateway: Gateway, bucket: Bucket, key: string): Promise<Inspected | undefined> {
    const headers = await findHeaders(gateway, { bucket: bucket.id, key });
    if (!headers) return undefined;
    const { attributes } = await fromBackendHeaders(gateway.system, headers);
    const item = {
      key,
      size: Number(headers["content-length"] ?? 0),
      etag: unquote(headers.etag ?? ""),
      modified: parseDate(headers["last-modified"]) ?? 0,
      owner: attributes.owner,
      attributes,
    };
    // Within its second, attributes can be replaced with no change of ETag or time.
    if (isSettled(headers)) this.remember(identityOf(bucket, item), item);
    return item;
  }

  private remember(identity: string, item: Inspected): void {
    if (this.characters >= MAX_REMEMBERED_CHARACTERS) {
      this.remembered.clear();
      this.characters = 0;
    }
    this.characters += identity.length + JSON.stringify(item).length;
    this.remembered.set(identity, item);
  }
}
