import { setTimeout as sleep } from "node:timers/promises";
import { ListObjectsCommand } from "@aws-sdk/client-s3";
import { readWhole } from "../../../src/base/bytes.js";
import { mapBounded } from "../../../src/base/concurrency.js";
import { unquote } from "../../../src/base/conditions.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { HeaderMap } from "../../../src/base/model.js";
import type { NameQuery } from "../../driver.js";
import { createBackendBucket } from "../buckets/creation.js";
import { type Backend, MAX_BACKEND_PAGE, REQUESTS_AT_ONCE } from "../wire/backend.js";
import { unless } from "../wire/errors.js";
import { decodeName } from "../wire/listed-names.js";

const MAX_RECORD_BYTES = 4 * 1024 * 1024;
const MAX_SWAPS = 40;
const MAX_BACKOFF_MS = 250;

/** JSON records of what S3 has no place for. The bucket is made when it is first written to. */
export class SystemBucket {
  readonly name: string;

  constructor(private readonly backend: Backend) {
    this.name = backend.options.systemBucket;
  }

  /** The system bucket itself, or one whose name was made up for a container. */
  reserves(bucket: string): boolean {
    return bucket === this.name || bucket.startsWith(`${this.name}-`);
  }

  async read<Value>(key: string): Promise<{ value: Value; etag: string } | undefined> {
    const reply = await unless(
      ["NoSuchKey", "NoSuchBucket"],
      this.backend.send({ method: "GET", bucket: this.name, key }),
    );
    if (!reply) return undefined;
    return {
      value: JSON.parse(String(await readWhole(reply.body, MAX_RECORD_BYTES))),
      etag: unquote(reply.headers.etag ?? ""),
    };
  }

  async get<Value>(key: string): Promise<Value | undefined> {
    return (await this.read<Value>(key))?.value;
  }

  async put(key: string, value: unknown, headers: HeaderMap = {}): Promise<void> {
    const write = (): Promise<HeaderMap> =>
      this.backend.ask({ method: "PUT", bucket: this.name, key, headers }, Buffer.from(JSON.stringify(value)));
    try {
      await write();
    } catch (error) {
      if (!hasCode(error, "NoSuchBucket")) throw error;
      await unless(["ConditionalRequestConflict"], createBackendBucket(this.backend, this.name));
      await write();
    }
  }

  /** Writes only over the record that was `seen`, or over none. Returns whether it did. */
  async swap(key: string, value: unknown, seen: { etag: string } | undefined): Promise<boolean> {
    const written = this.put(key, value, seen ? { "if-match": seen.etag } : { "if-none-match": "*" }).then(() => true);
    return (await unless(["PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey"], written)) ?? false;
  }

  /** Compare-and-swap, again after each lost race. If `change` gives undefined, nothing is written. */
  async update<Value>(
    key: string,
    change: (value: Value | undefined) => Promise<Value | undefined> | Value | undefined,
  ): Promise<Value | undefined> {
    for (let attempt = 1; attempt <= MAX_SWAPS; attempt++) {
      const seen = await this.read<Value>(key);
      const value = await change(seen?.value);
      if (value === undefined || (await this.swap(key, value, seen))) return value;
      await sleep(Math.random() * Math.min(MAX_BACKOFF_MS, 2 ** attempt));
    }
    throw new StoreError("SlowDown");
  }

  async delete(key: string): Promise<void> {
    await unless(["NoSuchKey", "NoSuchBucket"], this.backend.ask({ method: "DELETE", bucket: this.name, key }));
  }

  /** The names in `folder`, without it. */
  async list(
    folder: string,
    { prefix = "", after = "", limit }: Partial<NameQuery> & { limit: number },
  ): Promise<string[]> {
    const names: string[] = [];
    for (let more = true; more && names.length < limit; ) {
      const request = {
        Bucket: this.name,
        Prefix: folder + prefix,
        Marker: folder + (names.at(-1) ?? after),
        MaxKeys: Math.min(MAX_BACKEND_PAGE, limit - names.length),
        EncodingType: "url",
      } as const;
      const page = await unless(["NoSuchBucket"], this.backend.call(new ListObjectsCommand(request)));
      for (const { Key } of page?.Contents ?? []) names.push(decodeName(Key, page?.EncodingType).slice(folder.length));
      more = page?.IsTruncated ?? false;
    }
    return names;
  }

  async deleteFolder(folder: string): Promise<void> {
    for (let names = [""], after = ""; names.length > 0; after = names.at(-1) ?? "") {
      names = await this.list(folder, { after, limit: MAX_BACKEND_PAGE });
      await mapBounded(names, REQUESTS_AT_ONCE, (name) => this.delete(folder + name));
      if (names.length < MAX_BACKEND_PAGE) return;
    }
  }
}
