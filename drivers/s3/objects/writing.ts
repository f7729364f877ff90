import { closeBody } from "../../../src/base/bytes.js";
import type { Payload } from "../../../src/base/payload.js";
import type { ObjectRef, WriteOptions, Written } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { toBackendHeaders } from "./annex.js";
import { checkLockable } from "./controls.js";
import { type Details, detailsKey } from "./details.js";
import { withExpiry } from "./expiry.js";
import { guard } from "./guard.js";
import { sendPayload } from "./sending.js";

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
