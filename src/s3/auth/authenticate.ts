import { StoreError } from "../../base/errors.js";
import { ALGORITHM } from "../../base/signing.js";
import type { HttpRequest } from "../../http/types.js";
import { withCutHeaderHint } from "./cut-headers.js";
import type { AuthContext, Signer } from "./signer.js";
import { verifyV2Header, verifyV2Query } from "./v2.js";
import { verifyV4Header, verifyV4Query } from "./v4.js";

export type { AuthContext, Signer } from "./signer.js";

function presignedVersion(query: Map<string, string>): 2 | 4 | undefined {
  if (query.size === 0) return undefined;
  if (query.has("X-Amz-Algorithm") || query.has("X-Amz-Credential") || query.has("X-Amz-Signature")) return 4;
  return query.has("AWSAccessKeyId") || query.has("Signature") ? 2 : undefined;
}

/** Finds who signed a request: nobody if it is unsigned. Throws if it has a signature that does not hold. */
export function authenticate<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
): Signer<Key> | undefined {
  try {
    return verify(request, context);
  } catch (error) {
    throw withCutHeaderHint(error, request);
  }
}

function verify<Key extends { secret: string }>(
  request: HttpRequest,
  context: AuthContext<Key>,
): Signer<Key> | undefined {
  const { authorization, "x-amz-security-token": token } = request.headers;
  const { query } = context;
  const presigned = presignedVersion(query);
  if (!authorization && !presigned) return undefined;
  if (token || query.get("X-Amz-Security-Token") || query.get("x-amz-security-token")) {
    throw new StoreError("InvalidToken");
  }
  if (!authorization) return presigned === 4 ? verifyV4Query(request, context) : verifyV2Query(request, context);
  if (presigned) throw new StoreError("InvalidArgument", "Sign in the Authorization header or in the query, not both.");
  if (authorization.startsWith(ALGORITHM)) return verifyV4Header(request, context, authorization);
  if (authorization.startsWith("AWS ")) return verifyV2Header(request, context, authorization);
  throw new StoreError("InvalidArgument", `The Authorization header must be of the type AWS or ${ALGORITHM}.`);
}
