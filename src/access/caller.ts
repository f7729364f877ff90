import type { HeaderMap } from "../base/model.js";
import type { AccessKey } from "./accounts.js";

/** What a policy's conditions can see of a request. A header that the operation ignores must not be among it. */
export interface RequestFacts {
  readonly headers: HeaderMap;
  readonly secure: boolean;
  peerAddress(): string;
}

export interface SignatureFacts {
  version: 2 | 4;
  presigned: boolean;
  signedAt: number;
  /** The signature came in a browser's form. */
  form?: boolean;
}

export interface Caller {
  /** Undefined for an anonymous request. */
  key: AccessKey | undefined;
  request?: RequestFacts;
  query?: Map<string, string>;
  signature?: SignatureFacts;
}

export function callerOf(
  key: AccessKey | undefined,
  request: RequestFacts,
  query?: Map<string, string>,
  signature?: SignatureFacts,
): Caller {
  return { key, request, query, signature };
}

/** Shows a policy only the named headers, beside those that describe the client. */
export function withOnlyHeaders(request: RequestFacts, names: readonly string[]): RequestFacts {
  const headers: HeaderMap = {};
  for (const name of ["referer", "user-agent", ...names]) {
    const value = request.headers[name];
    if (value !== undefined) headers[name] = value;
  }
  return { headers, secure: request.secure, peerAddress: () => request.peerAddress() };
}

export function withoutHeaders(request: RequestFacts, names: readonly string[]): RequestFacts {
  const shown = Object.keys(request.headers).filter((name) => !names.includes(name));
  return withOnlyHeaders(request, shown);
}
