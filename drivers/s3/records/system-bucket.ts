import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { ListObjectsCommand } from "@aws-sdk/client-s3";
import { readWhole } from "../../../src/base/bytes.js";
import { mapBounded } from "../../../src/base/concurrency.js";
import { unquote } from "../../../src/base/conditions.js";
import { hashHex } from "../../../src/base/digests.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { compareNames } from "../../../src/base/names.js";
import type { NameQuery } from "../../driver.js";
import type { Capabilities } from "../probes/capabilities.js";
import type { DigestChecks } from "../probes/digest-checks.js";
import { type Backend, MAX_BACKEND_PAGE, REQUESTS_AT_ONCE } from "../wire/backend.js";
import { isInDoubt, unavailable, unless } from "../wire/errors.js";
import { decodeName } from "../wire/listed-names.js";
import { md5Header } from "../wire/requests.js";
import type { SystemHome } from "./system-home.js";

const MAX_RECORD_BYTES = 4 * 1024 * 1024;
const MAX_SWAPS = 40;
const MAX_BACKOFF_MS = 250;
const MAX_SENDINGS = 4;
/** The IDs of a record's latest swaps, from which one that lost its reply learns whether it counted. */
const SWAPS_HEADER = "x-amz-meta-swaps";
const MAX_LISTED_SWAPS = 64;

export interface Seen<Value> {
  value: Value;
  etag: string;
  swaps: string[];
}

/** JSON records of what S3 has no place for. */
export class SystemBucket {
  readonly name: string;

  constructor(
    private readonly backend: Backend,
    private readonly home: SystemHome,
    private readonly capabilities: Capabilities,
    private readonly digests: DigestChecks,
  ) {
    this.name = home.name;
  }

  /** The system bucket itself, or one whose name was made up for a container. */
  reserves(bucket: string): boolean {
    return bucket === this.name || bucket.startsWith(`${this.name}-`);
  }

  async read<Value>(key: string): Promise<Seen<Value> | undefined> {
    const reply = await this.unlessAbsent(() => this.backend.send({ method: "GET", bucket: this.name, key }));
    if (!reply) return undefined;
    return {
      value: JSON.parse(String(await readWhole(reply.body, MAX_RECORD_BYTES))),
      etag: unquote(reply.headers.etag ?? ""),
      swaps: reply.headers[SWAPS_HEADER]?.split(".") ?? [],
    };
  }

  async get<Value>(key: string): Promise<Value | undefined> {
    return (await this.read<Value>(key))?.value;
  }

  async put(key: string, value: unknown, given: HeaderMap = {}): Promise<void> {
    const body = Buffer.from(JSON.stringify(value));
    const md5 = hashHex("md5", body);
    let headers = { ...given, ...md5Header(md5) };
    const write = (): Promise<HeaderMap> =>
      this.home.use(() => this.backend.ask({ method: "PUT", bucket: this.name, key, headers }, body));
    for (let sendings = 0; sendings < MAX_SENDINGS; sendings++) {
      const reply = await unless(["NoSuchBucket"], write());
      if (!reply) continue;
      if (!(await this.digests.showsDamage(reply, md5, "MD5"))) return;
      const { "if-none-match": _, ...others } = headers;
      headers = { ...others, "if-match": unquote(reply.etag ?? "") };
    }
    throw unavailable(`it does not keep what is written to systemBucket, "${this.name}"`, "lasting");
  }

  /** Resolves with the condition that a swap over `seen` takes. */
  async requireSwaps(seen: Seen<unknown> | undefined): Promise<"if-match" | "if-none-match"> {
    const condition = seen ? "if-match" : "if-none-match";
    if (await this.capabilities.honours("put", condition)) return condition;
    const message = `The backend ignores ${condition}, without which one change of buckets, keys or settings could undo another.`;
    throw new StoreError("NotImplemented", message);
  }

  /** Writes only over the record that was `seen`, or over none. Returns whether it did. */
  async swap(key: string, value: unknown, seen: Seen<unknown> | undefined): Promise<boolean> {
    const condition = await this.requireSwaps(seen);
    const id = randomBytes(6).toString("hex");
    const swaps = [id, ...(seen?.swaps ?? [])].slice(0, MAX_LISTED_SWAPS).join(".");
    try {
      await this.put(key, value, { [condition]: seen?.etag ?? "*", [SWAPS_HEADER]: swaps });
      return true;
    } catch (error) {
      if (!hasCode(error, "PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")) throw error;
      return isInDoubt(error) && ((await this.read(key))?.swaps.includes(id) ?? false);
    }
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

  /** With `seen`, a backend that can tell leaves a record that has changed since. */
  async delete(key: string, seen?: Seen<unknown>): Promise<void> {
    const headers =
      seen && (await this.capabilities.honours("delete", "if-match")) ? { "if-match": seen.etag } : undefined;
    await unless(
      ["PreconditionFailed"],
      this.unlessAbsent(() => this.backend.ask({ method: "DELETE", bucket: this.name, key, headers })),
    );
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
        Marker:
          names.length > 0 || (after && compareNames(after, prefix) >= 0)
            ? folder + (names.at(-1) ?? after)
            : undefined,
        MaxKeys: Math.min(MAX_BACKEND_PAGE, limit - names.length),
        EncodingType: "url",
      } as const;
      const page = await this.unlessAbsent(() => this.backend.call(new ListObjectsCommand(request)));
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

  private unlessAbsent<Result>(request: () => Promise<Result>): Promise<Result | undefined> {
    return unless(["NoSuchKey", "NoSuchBucket"], this.home.use(request));
  }
}
