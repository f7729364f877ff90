import { closeBody } from "../../base/bytes.js";
import type { Bucket } from "../../base/model.js";
import { parseRange } from "../../base/ranges.js";
import { objectReply } from "../../http/object-reply.js";
import type { HttpResponse } from "../../http/types.js";
import { openObject } from "../../store/reading.js";
import type { ObjectCall } from "../call.js";
import { objectHeaders } from "../object-headers.js";

export async function sendObject(call: ObjectCall, { raw }: { raw?: boolean }): Promise<HttpResponse> {
  const { store, caller, http, object, containerOnly } = call;
  const headOnly = http.method === "HEAD";
  const read = await openObject(store, caller, "GetObject", object, {
    raw,
    headOnly,
    range: headOnly ? undefined : parseRange(http.headers.range),
    ifRange: http.headers["if-range"],
    mayUseSegmentsIn: containerOnly ? async (bucket: Bucket) => bucket.id === object.bucket.id : undefined,
  });
  let response: HttpResponse | undefined;
  try {
    const headers = objectHeaders(read.info);
    // A manifest's own bytes do have an MD5.
    if (raw && !read.info.multipart) headers.etag = read.info.etag;
    response = objectReply(http, read, headers);
    return response;
  } finally {
    if (response?.body !== read.body) closeBody(read.body);
  }
}

/** GET and HEAD. */
export function getObject(call: ObjectCall): Promise<HttpResponse> {
  return sendObject(call, {});
}
