import { toStoreError } from "../../src/base/errors.js";
import type { Log } from "../../src/base/log.js";
import type { HeaderMap } from "../../src/base/model.js";
import type { ErrorBody, ResponseData } from "./api.js";

export interface Reply<Body = never> {
  code: number;
  headers?: HeaderMap;
  body?: Body | ErrorBody;
  data?: ResponseData;
}

export function errorReply(thrown: unknown, log: Log): Reply {
  const { status, code, message, cause } = toStoreError(thrown);
  if (status === 500) log.error({ err: cause }, message);
  return { code: status, body: { Error: { Code: code === "NoSuchKey" ? "NoSuchFile" : code, Message: message } } };
}
