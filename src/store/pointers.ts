/**
 * A manifest is read with its reader's rights. Whoever writes one could so have somebody else fetch what they may not
 * read themselves, by a copy or a signed link. Writing a manifest therefore takes the right to read its segments.
 */
import { setImmediate } from "node:timers/promises";
import type { ObjectRead, ObjectRef } from "../../drivers/driver.js";
import { authorizedRead } from "../access/authorized-read.js";
import { authorize, type Caller, dependsOnTags } from "../access/evaluator.js";
import { closeBody } from "../base/bytes.js";
import { mapBounded } from "../base/concurrency.js";
import { hasCode, StoreError } from "../base/errors.js";
import type { Bucket, Manifest } from "../base/model.js";
import { MAX_MANIFEST_DEPTH, PAGE_SEGMENTS, readEntries, splitPath } from "./large-object-segments.js";
import type { Store } from "./store.js";

const LOOKUPS_AT_ONCE = 16;
const MAX_MANIFESTS_BEHIND = 10_000;

/** The check of one write. A refusal is thrown as `AccessDenied`. */
export class PointerCheck {
  private readonly containers = new Map<string, Promise<Bucket>>();
  private readonly followed = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly caller: Caller,
    private readonly account: string,
  ) {}

  /** Checks all that `manifest` leads to. `holder` has a static manifest's list. */
  async follow(manifest: Manifest, holder: ObjectRef, depth = 1): Promise<void> {
    // The depth counts, because a list that was cut off deep down may be within reach by a shorter way.
    const name = JSON.stringify(manifest.kind === "dynamic" ? manifest : [holder.bucket.name, holder.key, depth]);
    if (this.followed.has(name)) return;
    if (this.followed.add(name).size > MAX_MANIFESTS_BEHIND)
      throw new StoreError("EntityTooLarge", `A manifest may lead to at most ${MAX_MANIFESTS_BEHIND} others.`);
    if (manifest.kind === "dynamic") return this.checkPrefix(await this.container(manifest.container), manifest.prefix);
    if (depth <= MAX_MANIFEST_DEPTH) await this.checkList(holder, depth);
  }

  /** A container that is not there yet can be refused only for its name. */
  private container(name: string): Promise<Bucket> {
    const { store, account } = this;
    const bucket =
      this.containers.get(name) ??
      store.driver
        .findBucket(name, account)
        .then((found) => (found?.account === account ? found : { id: "", account, name, created: 0, settings: {} }));
    this.containers.set(name, bucket);
    return bucket;
  }

  /** Undefined for a missing object, which is judged by its name. */
  private async open(object: ObjectRef, headOnly: boolean): Promise<ObjectRead | undefined> {
    try {
      if (object.bucket.id !== "")
        return await authorizedRead(this.store.driver, this.caller, "GetObject", object, { headOnly });
    } catch (error) {
      if (!hasCode(error, "NoSuchKey", "NoSuchBucket")) throw error;
    }
    authorize(this.caller, "GetObject", object);
    return undefined;
  }

  private async checkPrefix(bucket: Bucket, prefix: string): Promise<void> {
    const { store, caller } = this;
    authorize(caller, "ListBucket", { bucket, prefix });
    const byTags = dependsOnTags("GetObject", bucket);
    // The prefix stands for the segments that are still to come.
    if (!byTags) authorize(caller, "GetObject", { bucket, key: prefix });
    // Only a policy tells one key from another.
    if (bucket.settings.policy === undefined) return;
    for (let after: string | undefined = ""; after !== undefined; await setImmediate()) {
      const { items, next } = await store.driver.listObjects(bucket, {
        prefix,
        delimiter: "",
        after,
        limit: PAGE_SEGMENTS,
      });
      if (byTags) await mapBounded(items, LOOKUPS_AT_ONCE, ({ key }) => this.open({ bucket, key }, true));
      else for (const { key } of items) authorize(caller, "GetObject", { bucket, key });
      after = next;
    }
  }

  private async checkList(holder: ObjectRef, depth: number): Promise<void> {
    const read = await this.open(holder, false);
    if (read?.info.attributes.manifest?.kind !== "static") return closeBody(read?.body);
    const names = new Set((await readEntries(read.body)).flatMap((entry) => ("name" in entry ? [entry.name] : [])));
    // Each is looked at, since a list does not say which of its segments are dynamic manifests.
    const nested = await mapBounded([...names], LOOKUPS_AT_ONCE, async (name) => {
      const { container, key } = splitPath(name);
      const object = { bucket: await this.container(container), key };
      const manifest = (await this.open(object, true))?.info.attributes.manifest;
      return manifest ? [{ manifest, object }] : [];
    });
    // One at a time, so that no more lists are held than manifests are nested.
    for (const { manifest, object } of nested.flat()) {
      await setImmediate();
      await this.follow(manifest, object, depth + 1);
    }
  }
}
