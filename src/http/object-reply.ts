import { type Body, closeBody } from "../base/bytes.js";
import { failedCondition, judgeRead } from "../base/conditions.js";
import { httpDate } from "../base/dates.js";
import { StoreError } from "../base/errors.js";
import type { HeaderMap, ObjectInfo } from "../base/model.js";
import { type ByteRange, contentRange, rangeLength } from "../base/ranges.js";
import type { HttpRequest, HttpResponse } from "./types.js";

export interface OpenedObject {
  info: ObjectInfo;
  range?: ByteRange | "unsatisfiable";
  body: Body;
}

const KEPT_WHEN_NOT_MODIFIED = ["etag", "last-modified", "cache-control", "expires", "accept-ranges", "vary"];

/** Answers a GET or HEAD under its conditions and range, with the API's own `headers`. */
export function objectReply(
  request: Pick<HttpRequest, "method" | "headers">,
  { info, range, body }: OpenedObject,
  headers: HeaderMap,
): HttpResponse {
  headers["last-modified"] = httpDate(info.modified);
  headers["accept-ranges"] = "bytes";
  const verdict = judgeRead(request.headers, info);
  if (verdict === "proceed" && range !== "unsatisfiable") {
    if (range) headers["content-range"] = contentRange(range, info.size);
    const length = range ? rangeLength(range) : info.size;
    return { status: range ? 206 : 200, headers, length, body: request.method === "HEAD" ? undefined : body };
  }
  const kept = Object.fromEntries(Object.entries(headers).filter(([name]) => KEPT_WHEN_NOT_MODIFIED.includes(name)));
  if (verdict === "not-modified") return { status: 304, headers: kept };
  const validators = { etag: headers.etag ?? "", "accept-ranges": "bytes" };
  if (verdict === "failed") throw failedCondition(request.headers, verdict, "", validators);
  throw new StoreError("InvalidRange", undefined, {
    headers: { ...validators, "content-range": contentRange("unsatisfiable", info.size) },
    details: { RangeRequested: request.headers.range ?? "", ActualObjectSize: String(info.size) },
  });
}

/** Closes the object's body unless the reply carries it, also when `build` throws. */
export function replyOrClose({ body }: OpenedObject, build: () => HttpResponse): HttpResponse {
  let response: HttpResponse | undefined;
  try {
    response = build();
    return response;
  } finally {
    if (response?.body !== body) closeBody(body);
  }
}
