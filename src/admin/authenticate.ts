import { createHash } from "node:crypto";
import type { AccessKey } from "../access/accounts.js";
import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "../http/types.js";

export interface Identity {
  key: AccessKey;
  /** Throws unless the credentials vouch for this body. */
  checkBody(body: Buffer): void;
}

/** The one step that knows how a caller proves who it is. Throws if it does not. */
export type Authenticate = (request: HttpRequest) => Identity;

type Identify = (
  request: HttpRequest,
) => { key: AccessKey; version: number; presigned: boolean; payloadHash?: string } | undefined;

export function bySignature(identify: Identify): Authenticate {
  return (request) => {
    const signer = identify(request);
    if (signer?.version !== 4 || signer.presigned) {
      throw new StoreError("AccessDenied", "The admin API needs a version 4 signature in the Authorization header.");
    }
    return {
      key: signer.key,
      checkBody(body) {
        if (signer.payloadHash === createHash("sha256").update(body).digest("hex")) return;
        throw new StoreError("XAmzContentSHA256Mismatch", "x-amz-content-sha256 must be the SHA-256 of the body.");
      },
    };
  };
}
