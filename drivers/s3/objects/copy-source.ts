import { type Body, closeBody } from "../../../src/base/bytes.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import { encodePath } from "../../../src/base/escapes.js";
import { hasExpired } from "../../../src/base/expiry.js";
import type { ByteRange } from "../../../src/base/ranges.js";
import type { CopySource } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { type Described, headObject, readObject } from "./reading.js";

export function sourceOf(
  { bucket, key, versionId, info }: CopySource,
  { nativeEtag }: Described,
): {
  CopySource: string;
  CopySourceIfMatch: string;
} {
  if (versionId === undefined && hasExpired(info.attributes)) throw new StoreError("ConditionalRequestConflict");
  const version = versionId === undefined ? "" : `?versionId=${encodeURIComponent(versionId)}`;
  return { CopySource: `${bucket.id}/${encodePath(key)}${version}`, CopySourceIfMatch: `"${nativeEtag}"` };
}

/** To the caller, a copy whose source has gone or changed is a race to run again. */
export function sourceChanged(error: unknown): never {
  throw hasCode(error, "PreconditionFailed", "NoSuchKey", "NoSuchVersion")
    ? new StoreError("ConditionalRequestConflict")
    : error;
}

export async function headSource(gateway: Gateway, source: CopySource, withDetails = false): Promise<Described> {
  const described = await headObject(gateway, source, withDetails).catch(sourceChanged);
  if (described.info.etag !== source.info.etag) throw new StoreError("ConditionalRequestConflict");
  return described;
}

/** Hands `use` the bytes of the source, if they are still those that the caller saw. */
export async function withSourceBytes<Result>(
  gateway: Gateway,
  source: CopySource,
  range: ByteRange | undefined,
  use: (body: Body) => Promise<Result>,
): Promise<Result> {
  const { info, body } = await readObject(gateway, source, { range }).catch(sourceChanged);
  try {
    if (info.etag !== source.info.etag) throw new StoreError("ConditionalRequestConflict");
    return await use(body);
  } finally {
    closeBody(body);
  }
}

/** Stands in for the condition on a copy's source where the backend ignores it, as Ceph 16 does. */
export async function checkSource(gateway: Gateway, source: CopySource): Promise<void> {
  if (!(await gateway.capabilities.honours("copy", "x-amz-copy-source-if-match"))) await headSource(gateway, source);
}
