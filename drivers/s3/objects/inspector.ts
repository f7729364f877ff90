import { hasExpired } from "../../../src/base/expiry.js";
import { type Bucket, NULL_VERSION, type ObjectSummary } from "../../../src/base/model.js";
import type { Gateway } from "../gateway.js";
import { unless } from "../wire/errors.js";
import { describe } from "./reading.js";
import { findHeaders, isSettled } from "./settling.js";

const MAX_REMEMBERED_CHARACTERS = 8 * 1024 * 1024;

type Listed = ObjectSummary & { versionId?: string };
type Inspected = ObjectSummary & Required<Pick<ObjectSummary, "attributes">>;

const identityOf = (bucket: Bucket, { key, etag, modified, versionId }: Listed): string =>
  `${bucket.id}/${etag}/${modified}/${versionId}/${key}`;

/** Adds what a backend's listing leaves out, at one HEAD for each object that this thread has not seen as it is. */
export class Inspector {
  private readonly remembered = new Map<string, Inspected>();
  private characters = 0;

  /** Undefined if the object has gone or expired. */
  async inspect(gateway: Gateway, bucket: Bucket, listed: ObjectSummary): Promise<ObjectSummary | undefined> {
    const item = await this.look(gateway, bucket, listed);
    return item && !hasExpired(item.attributes) ? item : undefined;
  }

  /** Undefined if it has gone, or is a stand-in. */
  async look(gateway: Gateway, bucket: Bucket, listed: Listed): Promise<Inspected | undefined> {
    const known = this.remembered.get(identityOf(bucket, listed));
    if (known) return known;
    const { key, versionId } = listed;
    const query = { versionId: versionId === NULL_VERSION && !bucket.settings.versioning ? undefined : versionId };
    const headers = await findHeaders(gateway, { bucket: bucket.id, key, query });
    const found =
      headers && (await unless(["NoSuchKey"], describe(gateway, { bucket, key, versionId }, headers, false)));
    if (!found) return undefined;
    const { size, etag, modified, owner, attributes } = found.info;
    const item = { key, size, etag, modified, owner, attributes };
    // Within its second, attributes can be replaced with no change of ETag or time.
    if (isSettled(found.headers))
      this.remember(identityOf(bucket, { ...item, etag: found.nativeEtag, versionId }), item);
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
