import { randomUUID } from "node:crypto";
import { CopyObjectCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../../src/base/conditions.js";
import { hashHex } from "../../../src/base/digests.js";
import { hasCode, StoreError } from "../../../src/base/errors.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { MIN_PART_BYTES } from "../../../src/base/part-limits.js";
import { checksummedPayload } from "../../../src/base/payload.js";
import type { CopyOptions, CopySource, ObjectRef, Written } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { saysOpaque } from "../probes/digest-checks.js";
import { BackendError } from "../wire/errors.js";
import { md5Header } from "../wire/requests.js";
import { toBackendHeaders } from "./annex.js";
import { checkLockable, restoreControls } from "./controls.js";
import { checkSource, headSource, sourceChanged, sourceOf, withSourceBytes } from "./copy-source.js";
import { copyInParts } from "./copying-in-parts.js";
import { type Details, detailsKey } from "./details.js";
import { findWrite, settleDoubt } from "./doubt.js";
import { withExpiry } from "./expiry.js";
import { guard } from "./guard.js";
import type { Described } from "./reading.js";
import { putObject } from "./writing.js";

interface Copied {
  ETag?: string;
  VersionId?: string;
  LastModified?: Date;
}

const asCopied = ({ nativeEtag, headers, info }: Described): Copied => ({
  ETag: nativeEtag,
  VersionId: headers["x-amz-version-id"],
  LastModified: new Date(info.modified),
});

/** AWS has no code of its own for a source that is too large. */
async function copyOnBackend(
  gateway: Gateway,
  source: CopySource & { found: Described },
  target: ObjectRef & { headers: HeaderMap },
  options: CopyOptions,
): Promise<Copied> {
  const { retention, legalHold } = options.attributes;
  const headers = {
    ...target.headers,
    ...(await guard(gateway, "copy", target, options.conditions)),
    // moto wants a digest under object lock even where there is no body.
    ...((target.bucket.settings.objectLock ?? retention ?? legalHold) && md5Header(hashHex("md5", ""))),
  };
  const command = new CopyObjectCommand({
    Bucket: target.bucket.id,
    Key: target.key,
    ...sourceOf(source, source.found),
    MetadataDirective: "REPLACE",
    TaggingDirective: "REPLACE",
  });
  await checkSource(gateway, source);
  try {
    const { CopyObjectResult, VersionId } = await gateway.backend.call(command, { headers, long: true });
    return { ...CopyObjectResult, VersionId };
  } catch (error) {
    const mayBeTooLarge = error instanceof BackendError && hasCode(error, "InvalidRequest", "EntityTooLarge");
    // No backend limits a copy to less than the least part.
    if (!mayBeTooLarge || source.info.size <= MIN_PART_BYTES) throw error;
    return copyInParts(gateway, source, target, options);
  }
}

/** The ETag for a copy in a bucket whose own are no digests. One that is no MD5 must look like a multipart object's. */
function shownEtagOf({ info, nativeEtag, headers }: Described): string {
  const isMd5 = !info.multipart && (info.etag !== nativeEtag || !saysOpaque(headers));
  return isMd5 ? info.etag : `${info.etag.replace(/-\d+$/, "")}-1`;
}

export async function copyObject(
  gateway: Gateway,
  source: CopySource,
  target: ObjectRef,
  options: CopyOptions,
): Promise<Written> {
  const { backend, system, capabilities, digests } = gateway;
  const { attributes, conditions } = options;
  if (conditions && !(await capabilities.honours("copy", conditions.ifMatch ? "if-match" : "if-none-match"))) {
    // Ceph 16 obeys conditions on a PUT but not on a copy.
    const { size, checksum } = source.info;
    return withSourceBytes(gateway, source, undefined, (body) =>
      putObject(gateway, target, checksummedPayload(body, size, checksum?.algorithm), options),
    );
  }
  // The caller may not have asked for the checksum, and the copy must keep it all the same.
  const found = await headSource(gateway, source, true);
  const { info, details } = found;
  await checkLockable(backend, target.bucket, attributes);
  const { size } = info;
  const checksum = options.checksum ?? info.checksum;
  const isVersioned = target.bucket.settings.versioning === "Enabled";
  const writeId = isVersioned || conditions || size > MIN_PART_BYTES ? randomUUID() : undefined;
  const shown = (await digests.hasOpaqueEtags(target.bucket.id)) ? { etag: shownEtagOf(found), size } : undefined;
  const hasDetails = details?.parts && true;
  const headers = await toBackendHeaders(system, attributes, { checksum, hasDetails, writeId, shown });
  const copied = await withExpiry(gateway, target, attributes.deleteAt, () =>
    copyOnBackend(gateway, { ...source, found }, { ...target, headers }, options)
      .catch(async (error: unknown) => asCopied(await settleDoubt(gateway, target, writeId, error)))
      .catch((error: unknown) => (error instanceof BackendError ? sourceChanged(error) : Promise.reject(error))),
  );
  // Ceph 16 does not say which version a copy made, nor a completed upload's ETag.
  const isVague = (isVersioned && !copied.VersionId) || (writeId && !copied.ETag);
  const made = isVague ? await findWrite(gateway, target, (version) => version.writeId === writeId) : undefined;
  if (isVague && !made) throw new StoreError("ConditionalRequestConflict");
  const { ETag = "", VersionId: versionId, LastModified } = made ? asCopied(made) : copied;
  const etag = unquote(ETag);
  if (etag !== found.nativeEtag && !isSameKey(source, target)) await checkSource(gateway, source);
  const written = { ...target, versionId: versionId || undefined };
  await restoreControls(gateway, written, attributes);
  // In a copy onto itself the details are in place already.
  if (
    details?.parts &&
    details.etag === etag &&
    detailsKey(written) !== detailsKey({ ...source, versionId: info.versionId })
  )
    await system.put(detailsKey(written), { etag, parts: details.parts } satisfies Details);
  const modified = LastModified?.getTime() ?? Date.now();
  return { etag: shown?.etag ?? etag, size, checksum, versionId: written.versionId, modified };
}

const isSameKey = (source: ObjectRef, target: ObjectRef): boolean =>
  source.bucket.id === target.bucket.id && source.key === target.key && source.versionId === undefined;
