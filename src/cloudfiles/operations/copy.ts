import type { ObjectRef } from "../../../drivers/driver.js";
import { judgeRead } from "../../base/conditions.js";
import { httpDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { retryOnConflict } from "../../base/retry.js";
import { announcesBody } from "../../http/request-body.js";
import type { HttpResponse } from "../../http/types.js";
import { decodePath, encodeComponent, encodePath } from "../../http/url.js";
import { authorize } from "../../store/access.js";
import { findContainer } from "../../store/containers.js";
import { copyObject } from "../../store/copying.js";
import { openObject } from "../../store/reading.js";
import { parseObjectPath } from "../address.js";
import type { ObjectCall } from "../call.js";
import { addMetadata } from "../metadata.js";
import { attributesFrom, isTrue, writeConditionsFrom } from "../object-headers.js";
import { createdResponse } from "./write-object.js";

async function namedObject(
  { store, http, address }: ObjectCall,
  header: "Destination" | "X-Copy-From",
): Promise<ObjectRef> {
  const { container, key } = parseObjectPath(header, http.headers[header.toLowerCase()]);
  const account = http.headers[`${header.toLowerCase()}-account`];
  if (account !== undefined && decodePath(account) !== address.account) throw new StoreError("AccessDenied");
  return { bucket: await findContainer(store, address.account, container), key };
}

function copy(call: ObjectCall, from: ObjectRef, target: ObjectRef): Promise<HttpResponse> {
  const { store, caller, query, address } = call;
  const { headers } = call.http;
  if (announcesBody(headers)) throw new StoreError("InvalidRequest", "Copy requests require a zero byte body");
  if (headers.range !== undefined) throw new StoreError("NotImplemented", "Copying a range is not implemented.");
  authorize(caller, "PutObject", target);
  const raw = query.get("multipart-manifest") === "get";
  // If-None-Match speaks of the target; the other conditions speak of the source.
  const conditions = writeConditionsFrom(headers["if-none-match"] ? { "if-none-match": headers["if-none-match"] } : {});

  return retryOnConflict(async () => {
    const { info } = await openObject(store, caller, "GetObject", from, { raw, headOnly: true, withChecksum: true });
    if (judgeRead({ ...headers, "if-none-match": undefined }, info) !== "proceed")
      throw new StoreError("PreconditionFailed");
    const kept = info.attributes;
    const attributes = attributesFrom(
      { ...call, object: target },
      {
        headers: kept.headers,
        metadata: isTrue(headers["x-fresh-metadata"]) ? {} : kept.metadata,
        manifest: raw ? kept.manifest : undefined,
      },
    );
    const source = { ...from, info };
    const written = await (raw
      ? store.driver.copyObject(source, target, { attributes, conditions })
      : copyObject(store, source, target, { attributes, conditions, caller }));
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
