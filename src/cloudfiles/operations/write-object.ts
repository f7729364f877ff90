import type { Written } from "../../../drivers/driver.js";
import { limitSize } from "../../base/bytes.js";
import { unquote } from "../../base/conditions.js";
import { httpDate } from "../../base/dates.js";
import { ignoreDamage, StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import type { Payload } from "../../base/payload.js";
import { retryOnConflict } from "../../base/retry.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import type { ObjectCall } from "../call.js";
import { attributesAfterPost, attributesFrom, writeConditionsFrom } from "../object-headers.js";
import { authorizeAttributes } from "../write-rights.js";

export const tooLarge = (): StoreError =>
  new StoreError("EntityTooLarge", `An object may have at most ${MAX_UPLOAD_BYTES} bytes. Send it in segments.`);

function requestPayload({ headers, body }: HttpRequest): Payload {
  const length = headers["content-length"];
  if (length === undefined && headers["transfer-encoding"] === undefined) throw new StoreError("MissingContentLength");
  if (Number(length) > MAX_UPLOAD_BYTES) throw tooLarge();
  const expected = headers.etag && unquote(headers.etag).toLowerCase();
  return {
    body: length === undefined ? limitSize(body, MAX_UPLOAD_BYTES, tooLarge) : body,
    size: length === undefined ? undefined : Number(length),
    digests: expected ? ["MD5"] : [],
    stated: { MD5: expected?.match(/^[\da-f]{32}$/)?.[0] },
    verify({ MD5 }) {
      if (expected && expected !== MD5) throw new StoreError("BadDigest", "The body does not match the ETag.");
      return undefined;
    },
  };
}

export function createdResponse({ etag, modified }: Written, headers: HeaderMap = {}): HttpResponse {
  return {
    status: 201,
    headers: { ...headers, etag, "last-modified": httpDate(modified), "content-type": "text/plain; charset=utf-8" },
  };
}

export async function putObject(call: ObjectCall): Promise<HttpResponse> {
  const { store, http, object } = call;
  if (http.headers["x-static-large-object"] !== undefined) {
    throw new StoreError("InvalidArgument", "X-Static-Large-Object is a reserved header. Use ?multipart-manifest=put.");
  }
  const options = { attributes: attributesFrom(call), conditions: writeConditionsFrom(http.headers) };
  await authorizeAttributes(call, object, options.attributes);
  return createdResponse(await store.driver.putObject(object, requestPayload(http), options));
}

/** Replaces the metadata and the expiry, by a copy onto itself that shares the bytes. */
export function postObject(call: ObjectCall): Promise<HttpResponse> {
  const { store, object } = call;
  return retryOnConflict(async () => {
    const { info } = await store.driver.readObject(object, {
      headOnly: true,
      withChecksum: true,
      withTags: true,
      withGrants: true,
    });
    const attributes = attributesAfterPost(call, info.attributes);
    await authorizeAttributes(call, object, attributes, { before: info.attributes });
    await store.driver.copyObject({ ...object, info }, object, { attributes });
    return { status: 202, headers: {} };
  });
}

export async function deleteObject({ store, object }: ObjectCall): Promise<HttpResponse> {
  // Unlike S3, Cloud Files answers 404 if there was nothing to delete.
  await store.driver.readObject(object, { headOnly: true }).catch(ignoreDamage);
  await store.driver.deleteObject(object, { mustExist: true });
  return { status: 204, headers: {} };
}
