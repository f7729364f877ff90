import { randomUUID } from "node:crypto";
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { NO_BYTES } from "../../../src/base/bytes.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { Bucket, HeaderMap } from "../../../src/base/model.js";
import { createBackendBucket } from "../buckets/creation.js";
import { readVersioning, writeVersioning } from "../buckets/native-settings.js";
import type { SystemHome } from "../records/system-home.js";
import type { Backend } from "../wire/backend.js";
import { unless } from "../wire/errors.js";
import { Findings } from "./once.js";
import { PROBE_BYTES, type Scratch, withScratchObject } from "./scratch.js";

export type Write = "put" | "copy" | "complete" | "delete";
/** Headers that make a DELETE depend on the object's time, and how each spells it. The second is Ceph's. */
export const TIME_CONDITIONS = {
  "x-amz-if-match-last-modified-time": (time: Date): string => time.toUTCString(),
  "x-amz-delete-if-unmodified-since": (time: Date): string => time.toISOString(),
};
export type TimeCondition = keyof typeof TIME_CONDITIONS;
type Condition = TimeCondition | "if-match" | "if-none-match" | "x-amz-copy-source-if-match";

const WRONG_ETAG = "0".repeat(32);
const LONG_AGO = new Date("2001-01-01");

function failingValue(condition: Condition): string {
  if (condition in TIME_CONDITIONS) return TIME_CONDITIONS[condition as TimeCondition](LONG_AGO);
  return condition === "if-none-match" ? "*" : WRONG_ETAG;
}

async function failsItsCondition(write: Promise<unknown>): Promise<boolean> {
  try {
    await write;
    return false;
  } catch (error) {
    if (hasCode(error, "PreconditionFailed")) return true;
    if (hasCode(error, "NotImplemented", "InvalidRequest", "InvalidArgument")) return false;
    throw error;
  }
}

/** Some backends ignore a condition that they do not know. Each kind is tried once, with one that must fail. */
export class Capabilities {
  private readonly findings = new Findings();

  constructor(
    private readonly backend: Backend,
    private readonly home: SystemHome,
  ) {}

  honours(write: Write, condition: Condition): Promise<boolean> {
    const headers = { [condition]: failingValue(condition) };
    return this.findings.once(`${write} ${condition}`, () =>
      withScratchObject(this.backend, this.home, (object) => failsItsCondition(this.attempt(write, object, headers))),
    );
  }

  /** Ceph 16 judges a condition on the version that it is about to make, not on the current one. */
  keepsConditionsUnderVersioning(): Promise<boolean> {
    return this.findings.once("versions", () => this.probeVersions());
  }

  async requireConditionsIn({ id, settings }: Bucket): Promise<void> {
    // The record does not know of versioning that another tool has turned on.
    if (!settings.versioning && !(await readVersioning(this.backend, id))) return;
    if (await this.keepsConditionsUnderVersioning()) return;
    throw new StoreError("NotImplemented", "The backend cannot keep a condition in a bucket with versioning.");
  }

  async require(write: Write, condition: Condition): Promise<void> {
    if (await this.honours(write, condition)) return;
    throw new StoreError("NotImplemented", `The backend cannot ${write} under ${condition}.`);
  }

  /** The header that makes a DELETE depend on the object's time, if there is one. */
  async timeCondition(): Promise<TimeCondition | undefined> {
    for (const condition of Object.keys(TIME_CONDITIONS) as TimeCondition[]) {
      if (await this.honours("delete", condition)) return condition;
    }
    return undefined;
  }

  /** Needs a bucket of its own: versioning cannot be turned off again. */
  private async probeVersions(): Promise<boolean> {
    const { backend } = this;
    const object = { bucket: `${this.home.name}-probes`, key: randomUUID() };
    await unless(["ConditionalRequestConflict"], createBackendBucket(backend, object.bucket));
    if (!(await readVersioning(backend, object.bucket))) await writeVersioning(backend, object.bucket, "Enabled");
    const versions: (string | undefined)[] = [];
    const create = async (): Promise<void> => {
      const reply = await backend.ask({ method: "PUT", ...object, headers: { "if-none-match": "*" } }, NO_BYTES);
      versions.push(reply["x-amz-version-id"]);
    };
    try {
      return await failsItsCondition(create().then(create));
    } finally {
      for (const versionId of versions) await backend.ask({ method: "DELETE", ...object, query: { versionId } });
    }
  }

  private async attempt(write: Write, { bucket, key }: Scratch, headers: HeaderMap): Promise<unknown> {
    const { backend } = this;
    const object = { Bucket: bucket, Key: key };
    if (write === "put") return backend.ask({ method: "PUT", bucket, key, headers }, PROBE_BYTES);
    if (write === "delete") return backend.call(new DeleteObjectCommand(object), { headers });
    if (write === "copy") {
      return backend.call(
        new CopyObjectCommand({ ...object, CopySource: `${bucket}/${key}`, MetadataDirective: "REPLACE" }),
        { headers },
      );
    }
    const upload = { ...object, UploadId: (await backend.call(new CreateMultipartUploadCommand(object))).UploadId };
    try {
      const { ETag } = await backend.call(new UploadPartCommand({ ...upload, PartNumber: 1, Body: PROBE_BYTES }));
      return await backend.call(
        new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts: [{ PartNumber: 1, ETag }] } }),
        { headers },
      );
    } finally {
      await unless(["NoSuchUpload"], backend.call(new AbortMultipartUploadCommand(upload)));
    }
  }
}
