import { StoreError } from "../../base/errors.js";
import type { SigningKey } from "../../base/signing.js";
import { fromByteString } from "../../http/url.js";

export interface AuthContext<Key> {
  query: Map<string, string>;
  /** The bucket that the Host header names, in a virtual-host address. */
  hostBucket: string | undefined;
  findKey(id: string): Key | undefined;
  now: number;
}

/** Where the chain of signatures in an `aws-chunked` body starts. */
export interface ChunkSigning {
  key: SigningKey;
  timestamp: string;
  seed: string;
}

/** Who signed a request, and how. */
export interface Signer<Key> {
  key: Key;
  version: 2 | 4;
  presigned: boolean;
  /** A presigned URL of version 2 does not say when it was made, and counts as signed now. */
  signedAt: number;
  /** What a version 4 signature says of the body: a hash or one of S3's keywords. */
  payloadHash?: string;
  chunkSigning?: ChunkSigning;
}

export function requireKey<Key>(context: Pick<AuthContext<Key>, "findKey">, id: string): Key {
  const key = context.findKey(id);
  if (key === undefined) throw new StoreError("InvalidAccessKeyId", undefined, { details: { AWSAccessKeyId: id } });
  return key;
}

/** Shows the client what the server signed. `built` holds byte strings. */
export function mismatch(keyId: string, signature: string, built: Record<string, string>): StoreError {
  const details: Record<string, string> = { AWSAccessKeyId: keyId, SignatureProvided: signature };
  for (const [name, bytes] of Object.entries(built)) details[name] = fromByteString(bytes);
  return new StoreError("SignatureDoesNotMatch", undefined, { details });
}
