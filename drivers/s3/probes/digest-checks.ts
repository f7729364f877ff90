import { GetBucketEncryptionCommand } from "@aws-sdk/client-s3";
import { closeBody } from "../../../src/base/bytes.js";
import { unquote } from "../../../src/base/conditions.js";
import { hashHex } from "../../../src/base/digests.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { EMPTY_SHA256, SIGNED_CHUNKS } from "../../../src/base/signing.js";
import { FreshCache } from "../fresh-cache.js";
import type { SystemHome } from "../records/system-home.js";
import type { Backend } from "../wire/backend.js";
import { BackendError, isDenied, unlessDenied } from "../wire/errors.js";
import { md5Header } from "../wire/requests.js";
import type { Sink } from "../wire/sinks.js";
import { Findings } from "./once.js";
import { PROBE_BYTES, type Scratch, withScratchObject } from "./scratch.js";

const ENCRYPTION_FRESH_MS = 60_000;
const PROBE_MD5 = hashHex("md5", PROBE_BYTES);

/** A way to let the backend tell that a body has changed on its way there. */
export type Proof = "MD5" | "SHA256" | "chunks";

const isKms = (encryption: string | undefined): boolean => encryption?.startsWith("aws:kms") ?? false;

/** Whether the reply itself says that its ETag is no MD5. */
export const saysOpaque = (reply: HeaderMap): boolean => isKms(reply["x-amz-server-side-encryption"]);

async function isTaken(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return true;
  } catch (error) {
    const status = (error instanceof BackendError && error.answer?.status) || 500;
    if (status === 501 || (status < 500 && status !== 408 && status !== 429)) return false;
    throw error;
  }
}

/** Which digests of a body the backend checks, and where its ETags are digests at all. */
export class DigestChecks {
  private readonly findings = new Findings();
  private readonly opaque = new FreshCache<boolean>(undefined, ENCRYPTION_FRESH_MS);

  constructor(
    private readonly backend: Backend,
    private readonly home: SystemHome,
  ) {}

  checks(proof: Proof): Promise<boolean> {
    return this.findings.once(proof, () =>
      withScratchObject(this.backend, this.home, (object) =>
        proof === "chunks" ? this.checksChunks(object) : this.checksWhole(object, proof),
      ),
    );
  }

  /** Whether a backend that was given `proof`, if any, has stored other bytes than those of `md5`. */
  async showsDamage(reply: HeaderMap, md5: string, proof: Proof | undefined): Promise<boolean> {
    if (unquote(reply.etag ?? md5) === md5 || saysOpaque(reply)) return false;
    return !(proof && (await this.checks(proof))) && (await this.givesMd5s());
  }

  /** Whether a new object in the bucket gets an ETag that is not its MD5. */
  async hasOpaqueEtags(bucket: string): Promise<boolean> {
    const find = async (): Promise<boolean> =>
      (await this.encryptsWithKms(bucket)) ||
      // MinIO can encrypt everything with no bucket saying so.
      ((await unlessDenied(this.givesMd5s())) === false && !(await this.encryptsWithKms(this.home.name)));
    return (await this.opaque.get(bucket, find)) === true;
  }

  private givesMd5s(): Promise<boolean> {
    return this.findings.once("ETag", () =>
      withScratchObject(this.backend, this.home, async (_, written) => unquote(written.etag ?? "") === PROBE_MD5).catch(
        // A key that may only read finds no system bucket.
        (error: unknown) => (error instanceof BackendError && error.code === "NoSuchBucket") || Promise.reject(error),
      ),
    );
  }

  private async encryptsWithKms(Bucket: string): Promise<boolean> {
    try {
      const { ServerSideEncryptionConfiguration } = await this.backend.call(new GetBucketEncryptionCommand({ Bucket }));
      const rules = ServerSideEncryptionConfiguration?.Rules ?? [];
      return rules.some((rule) => isKms(rule.ApplyServerSideEncryptionByDefault?.SSEAlgorithm));
    } catch (error) {
      if (isDenied(error) || (error instanceof BackendError && error.trouble === "refusal")) return false;
      throw error;
    }
  }

  private async checksWhole(object: Scratch, proof: "MD5" | "SHA256"): Promise<boolean> {
    const wrong = proof === "MD5" ? { headers: md5Header(hashHex("md5", "")) } : { payloadHash: EMPTY_SHA256 };
    const request = { method: "PUT", ...object, ...wrong } as const;
    return !(await isTaken(this.backend.ask(request, PROBE_BYTES, { wantsRefusal: true })));
  }

  /** A backend that does not know the framing refuses it, or stores it as part of the body. */
  private async checksChunks(object: Scratch): Promise<boolean> {
    const { backend } = this;
    const size = PROBE_BYTES.length;
    const feed = (sink: Sink): ReturnType<Sink["finish"]> => sink.write(PROBE_BYTES).then(() => sink.finish());
    const send = async (digestOf?: () => string): Promise<void> => {
      const request = { method: "PUT", ...object, payloadHash: SIGNED_CHUNKS } as const;
      closeBody((await backend.stream(request, { size, feed, probe: { digestOf } })).body);
    };
    if (!(await isTaken(send()))) return false;
    if ((await backend.ask({ method: "HEAD", ...object }))["content-length"] !== String(size)) return false;
    return !(await isTaken(send(() => EMPTY_SHA256)));
  }
}
