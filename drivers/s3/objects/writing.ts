import { randomUUID } from "node:crypto";
import { closeBody } from "../../../src/base/bytes.js";
import { unquote } from "../../../src/base/conditions.js";
import { type HeaderMap, NULL_VERSION } from "../../../src/base/model.js";
import type { Payload } from "../../../src/base/payload.js";
import type { ObjectRef, WriteOptions, Written } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { unless } from "../wire/errors.js";
import { toBackendHeaders } from "./annex.js";
import { checkLockable } from "./controls.js";
import { type Details, detailsKey } from "./details.js";
import { settleDoubt } from "./doubt.js";
import { withExpiry } from "./expiry.js";
import { guard } from "./guard.js";
import { replaceByStandIn } from "./removal.js";
import { type Sent, sendPayload } from "./sending.js";

/** No other write has the ETag of damaged bytes, so a condition on it is enough. */
async function discard(gateway: Gateway, object: ObjectRef, reply: HeaderMap): Promise<void> {
  const { backend, capabilities } = gateway;
  const versionId = reply["x-amz-version-id"] || NULL_VERSION;
  const request = { method: "DELETE", bucket: object.bucket.id, key: object.key } as const;
  if (versionId !== NULL_VERSION) await backend.ask({ ...request, query: { versionId } });
  else if (await capabilities.honours("delete", "if-match")) {
    const headers = { "if-match": unquote(reply.etag ?? "") };
    await unless(["PreconditionFailed", "NoSuchKey"], backend.ask({ ...request, headers }));
  } else if (await capabilities.honours("put", "if-match")) {
    await withExpiry(gateway, object, 0, () => replaceByStandIn(gateway, object, reply));
  } else await backend.ask(request);
}

function sendObject(
  gateway: Gateway,
  object: ObjectRef,
  payload: Payload,
  { attributes, conditions }: WriteOptions,
  isOpaque: boolean,
): Promise<Sent> {
  const { bucket, key } = object;
  const isLocked = Boolean(bucket.settings.objectLock ?? attributes.retention ?? attributes.legalHold);
  const writeId = conditions && randomUUID();
  return sendPayload(gateway, payload, {
    // S3 wants it under object lock.
    md5: isLocked || isOpaque ? "first" : undefined,
    async prepare({ size, md5, checksum }) {
      await checkLockable(gateway.backend, bucket, attributes);
      const headers = {
        ...(await guard(gateway, "put", object, conditions)),
        ...(await toBackendHeaders(gateway.system, attributes, {
          ...(checksum === "later" ? { hasDetails: true } : { checksum }),
          shown: isOpaque && md5 ? { etag: md5, size } : undefined,
          writeId,
        })),
      };
      return { method: "PUT", bucket: bucket.id, key, headers };
    },
    rescue: async (error) => (await settleDoubt(gateway, object, writeId, error)).headers,
    discard: (reply) => discard(gateway, object, reply),
  });
}

export async function putObject(
  gateway: Gateway,
  object: ObjectRef,
  payload: Payload,
  options: WriteOptions,
): Promise<Written> {
  try {
    const isOpaque = await gateway.digests.hasOpaqueEtags(object.bucket.id);
    const { etag, md5, size, checksum, streamed, headers } = await withExpiry(
      gateway,
      object,
      options.attributes.deleteAt,
      () => sendObject(gateway, object, payload, options, isOpaque),
    );
    const versionId = headers["x-amz-version-id"] || undefined;
    if (streamed && checksum)
      await gateway.system.put(detailsKey({ ...object, versionId }), { etag, checksum } satisfies Details);
    return { etag: (isOpaque && md5) || etag, size, checksum, versionId, modified: Date.now() };
  } finally {
    closeBody(payload.body);
  }
}
