import { CopyObjectCommand } from "@aws-sdk/client-s3";
import { closeBody } from "../../src/base/bytes.js";
import { checkWrite, unquote, type WriteConditions } from "../../src/base/conditions.js";
import { hasCode, StoreError } from "../../src/base/errors.js";
import { encodePath } from "../../src/base/escapes.js";
import { hasExpired } from "../../src/base/expiry.js";
import { type HeaderMap, NULL_VERSION } from "../../src/base/model.js";
import { checksummedPayload, type Payload } from "../../src/base/payload.js";
import type { CopySource, Deleted, DeleteOptions, ObjectRef, WriteOptions, Written } from "../driver.js";
import { toBackendHeaders } from "./annex.js";
import type { Write } from "./capabilities.js";
import { bypassHeader } from "./control-headers.js";
import { checkLockable, restoreControls } from "./controls.js";
import { type Details, detailsKey } from "./details.js";
import { unless } from "./errors.js";
import { withExpiry } from "./expiry.js";
import type { Gateway } from "./gateway.js";
import { headObject, readObject } from "./reading.js";
import { removeIfExpired } from "./removal.js";
import { sendPayload } from "./sending.js";

/**
 * Judges the conditions on the object as it is now, and returns the header that makes the backend refuse the write
 * if it has changed since. Ceph 16 wants the ETag bare.
 */
export async function guard(
  gateway: Gateway,
  write: Write,
  object: ObjectRef,
  conditions: WriteConditions | undefined,
): Promise<HeaderMap> {
  if (!conditions) return {};
  const current = (await unless(["NoSuchKey"], headObject(gateway, object)))?.info;
  checkWrite(conditions, current);
  // The backend would count an expired object as present.
  if (!current) await removeIfExpired(gateway, object);
  await gateway.capabilities.require(write, current ? "if-match" : "if-none-match");
  return current ? { "if-match": current.etag } : { "if-none-match": "*" };
}

async function sendObject(
  gateway: Gateway,
  object: ObjectRef,
  payload: Payload,
  options: WriteOptions,
): Promise<Written> {
  const { system } = gateway;
  const { retention, legalHold } = options.attributes;
  const isLocked = Boolean(object.bucket.settings.objectLock ?? retention ?? legalHold);
  const { etag, size, checksum, streamed, headers } = await sendPayload(gateway, payload, isLocked, async (known) => {
    await checkLockable(gateway.backend, object.bucket, options.attributes);
    return {
      method: "PUT",
      bucket: object.bucket.id,
      key: object.key,
      headers: {
        ...(await guard(gateway, "put", object, options.conditions)),
        ...(await toBackendHeaders(
          system,
          options.attributes,
          known === "later" ? { hasDetails: true } : { checksum: known },
        )),
      },
    };
  });
  const versionId = headers["x-amz-version-id"] || undefined;
  if (streamed && checksum)
    await system.put(detailsKey({ ...object, versionId }), { etag, checksum } satisfies Details);
  return { etag, size, checksum, versionId, modified: Date.now() };
}

export function putObject(
  gateway: Gateway,
  object: ObjectRef,
  payload: Payload,
  options: WriteOptions,
): Promise<Written> {
  const send = (): Promise<Written> => sendObject(gateway, object, payload, options);
  const { deleteAt } = options.attributes;
  return deleteAt === undefined
    ? send()
    : withExpiry(gateway, object, deleteAt, send).finally(() => closeBody(payload.body));
}

export function sourceOf({ bucket, key, versionId, info }: CopySource): {
  CopySource: string;
  CopySourceIfMatch: string;
} {
  if (versionId === undefined && hasExpired(info.attributes)) throw new StoreError("ConditionalRequestConflict");
  const version = versionId === undefined ? "" : `?versionId=${encodeURIComponent(versionId)}`;
  return { CopySource: `${bucket.id}/${encodePath(key)}${version}`, CopySourceIfMatch: `"${info.etag}"` };
}

/** To the caller, a copy whose source has gone or changed is a race to run again. */
export function sourceChanged(error: unknown): never {
  throw hasCode(error, "PreconditionFailed", "NoSuchKey", "NoSuchVersion")
    ? new StoreError("ConditionalRequestConflict")
    : error;
}

/** Stands in for the condition on a copy's source where the backend ignores it, as Ceph 16 does. */
export async function checkSource(gateway: Gateway, source: CopySource): Promise<void> {
  if (await gateway.capabilities.honours("copy", "x-amz-copy-source-if-match")) return;
  const { info } = await headObject(gateway, source).catch(sourceChanged);
  if (info.etag !== source.info.etag) throw new StoreError("ConditionalRequestConflict");
}

/** For a backend that obeys conditions on a PUT but not on a copy. */
async function copyThroughGateway(
  gateway: Gateway,
  source: CopySource,
  target: ObjectRef,
  options: WriteOptions,
): Promise<Written> {
  const { info, body } = await readObject(gateway, source, {}).catch(sourceChanged);
  try {
    if (info.etag !== source.info.etag) throw new StoreError("ConditionalRequestConflict");
    return await putObject(
      gateway,
      target,
      checksummedPayload(body, info.size, source.info.checksum?.algorithm),
      options,
    );
  } finally {
    closeBody(body);
  }
}

export async function copyObject(
  gateway: Gateway,
  source: CopySource,
  target: ObjectRef,
  options: WriteOptions,
): Promise<Written> {
  const { backend, system, capabilities } = gateway;
  if (
    options.conditions &&
    !(await capabilities.honours("copy", options.conditions.ifMatch ? "if-match" : "if-none-match"))
  ) {
    return copyThroughGateway(gateway, source, target, options);
  }
  // The caller may not have asked for the checksum, and the copy must keep it all the same.
  const { info, details } = await headObject(gateway, source, true).catch(sourceChanged);
  if (info.etag !== source.info.etag) throw new StoreError("ConditionalRequestConflict");
  await checkLockable(backend, target.bucket, options.attributes);
  const { size, checksum } = info;
  const headers = {
    ...(await guard(gateway, "copy", target, options.conditions)),
    ...(await toBackendHeaders(system, options.attributes, { checksum, hasDetails: details?.parts && true })),
  };
  const command = new CopyObjectCommand({
    Bucket: target.bucket.id,
    Key: target.key,
    ...sourceOf(source),
    MetadataDirective: "REPLACE",
    TaggingDirective: "REPLACE",
  });
  const { CopyObjectResult: result, VersionId: versionId } = await withExpiry(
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

export async function deleteObject(
  gateway: Gateway,
  object: ObjectRef,
  { conditions, bypassGovernance, ifLatest }: DeleteOptions,
): Promise<Deleted> {
  const { backend, system } = gateway;
  const { bucket, key, versionId: named } = object;
  if (ifLatest) throw new StoreError("NotImplemented", "The backend runs lifecycle rules itself.");
  // A delete marker has nothing that a condition could speak of.
  const guarded = guard(gateway, "delete", object, conditions && { ifMatch: "*", ...conditions });
  const conditional = await unless(
    ["NoSuchKey", "NoSuchVersion"],
    unless(["MethodNotAllowed"], guarded).then((found) => found ?? {}),
  );
  if (!conditional) return { versionId: named };
  const headers = { ...conditional, ...bypassHeader(bypassGovernance) };
  const reply = await unless(
    ["NoSuchKey", "NoSuchVersion"],
    backend.send({ method: "DELETE", bucket: bucket.id, key, query: { versionId: named }, headers }),
  );
  closeBody(reply?.body);
  const deleteMarker = reply?.headers["x-amz-delete-marker"] === "true" || undefined;
  const versionId = named ?? (reply?.headers["x-amz-version-id"] || (deleteMarker && NULL_VERSION));
  if (!deleteMarker || versionId === NULL_VERSION) await system.delete(detailsKey(object));
  return { versionId, deleteMarker };
}
