import type { ObjectRead } from "../../../drivers/driver.js";
import { judgeRead, rangeStillValid } from "../../base/conditions.js";
import { StoreError } from "../../base/errors.js";
import type { Bucket, ObjectInfo } from "../../base/model.js";
import { objectReply, replyOrClose } from "../../http/object-reply.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { type OpenOptions, openObject } from "../../store/reading.js";
import type { ObjectCall } from "../call.js";
import { objectHeaders } from "../object-headers.js";
import { multipartReply, parseRanges, satisfiableRanges } from "./ranges.js";

/** A TempURL that a container's key signed is as invalid for segments elsewhere as for any other object there. */
const confinedTo = (own: Bucket) => async (bucket: Bucket) => {
  if (bucket.id === own.id) return true;
  throw new StoreError("Unauthorized", "Temp URL invalid: a container's key opens no segments outside it.");
};

/** In HTTP and S3 a matching `If-Match` overrules `If-Unmodified-Since`. In Swift both must hold. */
function withBothConditions(http: HttpRequest, info: ObjectInfo): Pick<HttpRequest, "method" | "headers"> {
  const since = http.headers["if-unmodified-since"];
  if (since === undefined) return http;
  const headers = { "if-unmodified-since": since };
  return judgeRead(headers, info) === "failed" ? { method: http.method, headers } : http;
}

export async function sendObject(call: ObjectCall, { raw }: { raw?: boolean }): Promise<HttpResponse> {
  const { store, caller, http, object, containerOnly } = call;
  const mayUseSegmentsIn = containerOnly ? confinedTo(object.bucket) : undefined;
  const open = (options: OpenOptions): Promise<ObjectRead> =>
    openObject(store, caller, "GetObject", object, { ...options, raw, mayUseSegmentsIn });

  const reply = (read: ObjectRead): HttpResponse =>
    replyOrClose(read, () => {
      const headers = objectHeaders(read.info);
      // A manifest's own bytes do have an MD5.
      if (raw && !read.info.multipart) headers.etag = read.info.etag;
      return objectReply(withBothConditions(http, read.info), read, headers);
    });

  if (http.method === "HEAD") return reply(await open({ headOnly: true }));
  const ifRange = http.headers["if-range"];
  const requests = parseRanges(http.headers.range);
  if (requests.length <= 1) return reply(await open({ range: requests[0], ifRange }));

  const head = await open({ headOnly: true });
  const { info } = head;
  // Each range of a dynamic large object would list its segments again, so it goes out whole, as in Swift.
  if (info.attributes.manifest?.kind === "dynamic" || !rangeStillValid(ifRange, info)) return reply(await open({}));
  const ranges = satisfiableRanges(requests, info.size);
  const whole = reply({ ...head, range: ranges.length > 0 ? undefined : "unsatisfiable" });
  return whole.status === 200 ? multipartReply(whole, info, ranges, (range) => open({ range })) : whole;
}

/** GET and HEAD. */
export function getObject(call: ObjectCall): Promise<HttpResponse> {
  return sendObject(call, {});
}
