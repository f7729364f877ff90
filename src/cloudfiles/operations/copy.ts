import type { CopySource, ObjectRef, Written } from "../../../drivers/driver.js";
import { authorize } from "../../access/evaluator.js";
import { judgeRead } from "../../base/conditions.js";
import { httpDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { checksummedPayload, type Payload } from "../../base/payload.js";
import { type RangeRequest, rangeLength, resolveRange } from "../../base/ranges.js";
import { retryOnConflict } from "../../base/retry.js";
import { announcesBody } from "../../http/request-body.js";
import type { HttpResponse } from "../../http/types.js";
import { encodeComponent, encodePath } from "../../http/url.js";
import { findContainer } from "../../store/containers.js";
import { copyObject } from "../../store/copying.js";
import { openObject } from "../../store/reading.js";
import { MAX_UPLOAD_BYTES } from "../../store/store.js";
import { parseObjectPath } from "../address.js";
import type { ObjectCall } from "../call.js";
import { addMetadata } from "../metadata.js";
import { attributesFrom, isTrue, writeConditionsFrom } from "../object-headers.js";
import { authorizeAttributes } from "../write-rights.js";
import { bytesOf, parseRanges } from "./ranges.js";
import { createdResponse, tooLarge } from "./write-object.js";

async function namedObject(
  { store, http, address }: ObjectCall,
  header: "Destination" | "X-Copy-From",
): Promise<ObjectRef> {
  const { container, key } = parseObjectPath(header, http.headers[header.toLowerCase()]);
  return { bucket: await findContainer(store, address.account, container), key };
}

async function rangePayload(
  { store, caller }: ObjectCall,
  source: CopySource,
  request: RangeRequest,
): Promise<Payload> {
  const range = resolveRange(request, source.info.size);
  if (range === "unsatisfiable") throw new StoreError("InvalidRange");
  const size = rangeLength(range);
  if (size > MAX_UPLOAD_BYTES) throw tooLarge();
  const read = await openObject(store, caller, "GetObject", source, { range });
  return checksummedPayload(bytesOf(source.info, read), size, undefined);
}

function copy(call: ObjectCall, from: ObjectRef, target: ObjectRef): Promise<HttpResponse> {
  const { store, caller, query, address } = call;
  const { headers } = call.http;
  if (announcesBody(headers)) throw new StoreError("InvalidRequest", "Copy requests require a zero byte body");
  const [range, ...otherRanges] = parseRanges(headers.range);
  if (headers.range !== undefined && (!range || otherRanges.length > 0))
    throw new StoreError("InvalidArgument", "A copy takes one range, such as bytes=0-99.");
  authorize(caller, "PutObject", target);
  const raw = query.get("multipart-manifest") === "get";
  if (raw && range) throw new StoreError("InvalidArgument", "A manifest can only be copied whole.");
  // If-None-Match speaks of the target; the other conditions speak of the source.
  const conditions = writeConditionsFrom(headers["if-none-match"] ? { "if-none-match": headers["if-none-match"] } : {});

  return retryOnConflict(async () => {
    const { info } = await openObject(store, caller, "GetObject", from, { raw, headOnly: true, withChecksum: true });
    if (judgeRead({ ...headers, "if-none-match": undefined }, info) !== "proceed")
      throw new StoreError("PreconditionFailed");
    const kept = info.attributes;
    const fresh = isTrue(headers["x-fresh-metadata"]);
    const attributes = attributesFrom(
      { ...call, object: target },
      {
        headers: fresh ? { "content-type": kept.headers["content-type"] ?? "" } : kept.headers,
        metadata: fresh ? {} : kept.metadata,
        manifest: raw ? kept.manifest : undefined,
      },
    );
    await authorizeAttributes(call, target, attributes, { source: from });
    const source = { ...from, info };
    const options = { attributes, conditions };
    let written: Written;
    if (range) written = await store.driver.putObject(target, await rangePayload(call, source, range), options);
    else if (raw) written = await store.driver.copyObject(source, target, options);
    else written = await copyObject(store, source, target, { ...options, caller });
    const told = {
      "x-copied-from": encodePath(`${from.bucket.name}/${from.key}`),
      "x-copied-from-account": encodeComponent(address.account),
      "x-copied-from-last-modified": httpDate(info.modified),
    };
    return createdResponse(written, addMetadata(told, attributes.metadata, "object"));
  });
}

export async function copyFrom(call: ObjectCall): Promise<HttpResponse> {
  return copy(call, await namedObject(call, "X-Copy-From"), call.object);
}

export async function copyTo(call: ObjectCall): Promise<HttpResponse> {
  return copy(call, call.object, await namedObject(call, "Destination"));
}
