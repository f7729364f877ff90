import type { HeaderMap } from "../base/model.js";
import type { AccessKey } from "./accounts.js";

/** What a policy's conditions can see of a request. */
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
