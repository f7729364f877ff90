import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "./types.js";

export function methodNotAllowed(allowed: readonly string[]): StoreError {
  return new StoreError("MethodNotAllowed", undefined, { headers: { allow: allowed.join(", ") } });
}

export const isRead = ({ method }: Pick<HttpRequest, "method">): boolean => method === "GET" || method === "HEAD";
