import { randomUUID } from "node:crypto";
import { CopyObjectCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../../src/base/conditions.js";
import { StoreError } from "../../../src/base/errors.js";
import { checksummedPayload } from "../../../src/base/payload.js";
import type { CopyOptions, CopySource, ObjectRef, Written } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { unless } from "../wire/errors.js";
import { toBackendHeaders } from "./annex.js";
import { checkLockable, restoreControls } from "./controls.js";
import { checkSource, headSource, sourceChanged, sourceOf, withSourceBytes } from "./copy-source.js";
import { type Details, detailsKey } from "./details.js";
import { withExpiry } from "./expiry.js";
import { guard } from "./guard.js";
import { headObject } from "./reading.js";
import { newestVersions } from "./version-listing.js";
import { putObject } from "./writing.js";

/** Ceph 16 does not say which version a copy made. It is among the newest, and has the copy's `writeId`. */
async function findVersionOf(gateway: Gateway, target: ObjectRef, writeId: string): Promise<string> {
  for (const { versionId, deleteMarker } of await newestVersions(gateway.backend, target)) {
    if (deleteMarker) continue;
    const found = await unless(["NoSuchVersion"], headObject(gateway, { ...target, versionId }));
    if (found?.writeId === writeId) return versionId;
  }
  throw new StoreError("ConditionalRequestConflict");
}

export async function copyObject(
  gateway: Gateway,
  source: CopySource,
  target: ObjectRef,
  options: CopyOptions,
): Promise<Written> {
  const { backend, system, capabilities } = gateway;
  if (
    options.conditions &&
    !(await capabilities.honours("copy", options.conditions.ifMatch ? "if-match" : "if-none-match"))
  ) {
    // Ceph 16 obeys conditions on a PUT but not on a copy.
    const { size, checksum } = source.info;
    return withSourceBytes(gateway, source, undefined, (body) =>
      putObject(gateway, target, checksummedPayload(body, size, checksum?.algorithm), options),
    );
  }
  // The caller may not have asked for the checksum, and the copy must keep it all the same.
  const { info, details } = await headSource(gateway, source, true);
  await checkLockable(backend, target.bucket, options.attributes);
  const { size } = info;
  const checksum = options.checksum ?? info.checksum;
  const writeId = target.bucket.settings.versioning === "Enabled" ? randomUUID() : undefined;
  const headers = {
    ...(await guard(gateway, "copy", target, options.conditions)),
    ...(await toBackendHeaders(system, options.attributes, { checksum, hasDetails: details?.parts && true, writeId })),
  };
  const command = new CopyObjectCommand({
    Bucket: target.bucket.id,
    Key: target.key,
    ...sourceOf(source),
    MetadataDirective: "REPLACE",
    TaggingDirective: "REPLACE",
  });
  const { CopyObjectResult: result, VersionId } = await withExpiry(
    gateway,
    target,
    options.attributes.deleteAt,
    async () => {
      await checkSource(gateway, source);
      return backend.call(command, { headers, long: true }).catch(sourceChanged);
    },
  );
  const etag = unquote(result?.ETag ?? "");
  if (etag !== source.info.etag) await checkSource(gateway, source);
  const versionId = VersionId || (writeId && (await findVersionOf(gateway, target, writeId)));
  const written = { ...target, versionId };
  await restoreControls(gateway, written, options.attributes);
  // In a copy onto itself the details are in place already.
  if (
    details?.parts &&
    details.etag === etag &&
    detailsKey(written) !== detailsKey({ ...source, versionId: info.versionId })
  )
    await system.put(detailsKey(written), { etag, parts: details.parts } satisfies Details);
  return { etag, size, checksum, versionId, modified: result?.LastModified?.getTime() ?? Date.now() };
}
