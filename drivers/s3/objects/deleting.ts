import { StoreError } from "../../../src/base/errors.js";
import { NULL_VERSION } from "../../../src/base/model.js";
import type { Deleted, DeleteOptions, ObjectRef } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { unless } from "../wire/errors.js";
import { bypassHeader, lockRefused } from "./control-headers.js";
import { detailsKey } from "./details.js";
import { noVerdict } from "./doubt.js";
import { guard } from "./guard.js";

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
    backend
      .ask({ method: "DELETE", bucket: bucket.id, key, query: { versionId: named }, headers })
      .catch(named === undefined ? undefined : lockRefused)
      .catch(noVerdict),
  );
  // MinIO does not mention the marker that it adds while versioning is suspended.
  const addsNullMarker = reply !== undefined && named === undefined && bucket.settings.versioning === "Suspended";
  const deleteMarker = reply?.["x-amz-delete-marker"] === "true" || addsNullMarker || undefined;
  const versionId = named ?? (reply?.["x-amz-version-id"] || (deleteMarker && NULL_VERSION));
  if (!deleteMarker || versionId === NULL_VERSION) await system.delete(detailsKey(object));
  return { versionId, deleteMarker };
}
