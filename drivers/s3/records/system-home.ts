import { ListObjectsCommand } from "@aws-sdk/client-s3";
import { hasCode } from "../../../src/base/errors.js";
import type { Log } from "../../../src/base/log.js";
import { createBackendBucket } from "../buckets/creation.js";
import { ownsBucket } from "../buckets/ownership.js";
import { FRESH_MS } from "../fresh-cache.js";
import type { Backend } from "../wire/backend.js";
import { BackendError, isDenied, misconfigured, unless } from "../wire/errors.js";

const OWN_FOLDERS = ["annexes/", "buckets/", "claims/", "expiry/", "in/", "probes/", "records/"];

/** Makes the system bucket, and lets nothing use one that is not ours: its records hold secrets and grant access. */
export class SystemHome {
  readonly name: string;
  private checked: Promise<void> | undefined;

  constructor(
    private readonly backend: Backend,
    private readonly log: Log,
  ) {
    this.name = backend.options.systemBucket;
  }

  async use<Result>(request: () => Promise<Result>): Promise<Result> {
    this.checked ??= this.check().catch((error: unknown) => {
      const isLasting = error instanceof BackendError && error.answer === undefined && error.trouble === "lasting";
      if (isLasting) setTimeout(() => this.forget(), FRESH_MS).unref();
      else this.forget();
      throw error;
    });
    await this.checked;
    try {
      return await request();
    } catch (error) {
      // Whoever makes it next may be a stranger.
      if (hasCode(error, "NoSuchBucket")) this.forget();
      throw error;
    }
  }

  private forget(): void {
    this.checked = undefined;
  }

  /** No refusal, since a gateway may long have run like this. */
  private async warnIfShared(): Promise<void> {
    const request = { Bucket: this.name, Delimiter: "/", MaxKeys: OWN_FOLDERS.length + 1 };
    const page = await this.backend.call(new ListObjectsCommand(request)).catch(() => undefined);
    const isOwn = ({ Prefix = "" }): boolean => OWN_FOLDERS.includes(Prefix);
    if (!page?.Contents?.length && (page?.CommonPrefixes ?? []).every(isOwn)) return;
    this.log.warn(
      { systemBucket: this.name },
      "The system bucket holds other objects, which clients cannot reach. Give systemBucket a bucket of its own",
    );
  }

  private async check(): Promise<void> {
    const { backend, name } = this;
    if (await ownsBucket(backend, name)) return this.warnIfShared();
    try {
      await createBackendBucket(backend, name);
    } catch (error) {
      const remedy = "Set the driver's option systemBucket to a name that is free or yours.";
      if (hasCode(error, "BucketAlreadyExists"))
        throw misconfigured(`The backend's bucket "${name}" belongs to someone else. ${remedy}`);
      if (!isDenied(error)) throw error;
      // A key that may only read can do without the bucket.
      if (!(await unless(["NoSuchKey"], backend.ask({ method: "HEAD", bucket: name, key: "" })))) return;
      throw misconfigured(
        `The backend does not show that "${name}" is the gateway's. Allow its key s3:ListAllMyBuckets. ${remedy}`,
      );
    }
  }
}
