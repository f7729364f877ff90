import { canonicalHeader, canonicalQuery, UNSIGNED_PAYLOAD } from "../../base/signing.js";
import type { HttpRequest } from "../../http/types.js";
import { decodePath, encodePath, queryPairs } from "../../http/url.js";

/** What a version 4 signature says that it covers. */
export interface SignedParts {
  presigned: boolean;
  signedHeaders: string;
  /** `signedHeaders`, split. */
  headerNames: readonly string[];
  payloadHash: string;
}

/** The parts that clients write in more than one way. */
interface Spelling {
  path: string;
  query: string;
  host: string;
  payloadHash: string;
}

function standardSpelling(request: HttpRequest, { presigned, payloadHash }: SignedParts): Spelling {
  const signed = ([name]: [string, string]): boolean => !presigned || name !== "X-Amz-Signature";
  return {
    path: encodePath(decodePath(request.path)),
    query: request.query && canonicalQuery(queryPairs(request.query).filter(signed)),
    host: request.headers.host ?? "",
    payloadHash,
  };
}

function spell(request: HttpRequest, parts: SignedParts, spelling: Spelling): string {
  let lines = "";
  for (const name of parts.headerNames) {
    // A proxy answers Expect itself and drops it. The header has only one value.
    const value =
      name === "host" ? spelling.host : (request.headers[name] ?? (name === "expect" ? "100-continue" : ""));
    lines += canonicalHeader(name, value);
  }
  return `${request.method}\n${spelling.path}\n${spelling.query}\n${lines}\n${parts.signedHeaders}\n${spelling.payloadHash}`;
}

/** The canonical request as AWS defines it, as a byte string. */
export function canonicalRequest(request: HttpRequest, parts: SignedParts): string {
  return spell(request, parts, standardSpelling(request, parts));
}

/**
 * What a byte string may have been signed as. Most clients sign the bytes that they send. Some send a header
 * as Latin-1 and sign it as UTF-8, which is how a string is hashed.
 */
export function encodingsOf(bytes: string): (string | Buffer)[] {
  return /[\u0080-\u00ff]/.test(bytes) ? [Buffer.from(bytes, "latin1"), bytes] : [bytes];
}

function hostSpellings(host: string): string[] {
  const bare = host.replace(/:\d+$/, "");
  return bare === host ? [host, `${host}:80`, `${host}:443`] : [host, bare];
}

/** Every form that a client may have signed, to try after the standard one has failed. All mean the same request. */
export function otherCanonicalRequests(request: HttpRequest, parts: SignedParts): (string | Buffer)[] {
  const standard = standardSpelling(request, parts);
  const paths = new Set([standard.path, request.path]);
  // Older curl signs the query as it was typed.
  const queries = new Set([standard.query, parts.presigned ? standard.query : request.query]);
  // A presigned URL that has a hash covers it among its parameters or headers, and may leave it out of the last line.
  const hashes = new Set([standard.payloadHash, parts.presigned ? UNSIGNED_PAYLOAD : standard.payloadHash]);
  return [...paths].flatMap((path) =>
    [...queries].flatMap((query) =>
      [...hashes].flatMap((payloadHash) =>
        hostSpellings(standard.host).flatMap((host) =>
          encodingsOf(spell(request, parts, { path, query, host, payloadHash })),
        ),
      ),
    ),
  );
}
