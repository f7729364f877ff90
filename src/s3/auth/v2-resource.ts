import type { HttpRequest } from "../../http/types.js";
import { decodePath, encodePath, toByteString } from "../../http/url.js";
import type { AuthContext } from "./signer.js";

const FIRST = `acl cors delete lifecycle location logging notification partNumber policy requestPayment restore torrent
  uploadId uploads versionId versioning versions website`;
const LATER = `tagging response-cache-control response-content-disposition response-content-encoding
  response-content-language response-content-type response-expires`;
const LATER_STILL = `accelerate analytics defaultObjectAcl inventory metrics object-lock replication select select-type
  storageClass`;
const NEWEST = `attributes encryption intelligent-tiering legal-hold ownershipControls policyStatus publicAccessBlock
  retention`;

const setOf = (...lists: string[]): Set<string> => new Set(lists.join(" ").split(/\s+/));

const SUB_RESOURCES = setOf(FIRST, LATER, LATER_STILL, NEWEST);

/** A client signs the sub-resources that it knows of: these are boto3's, s3curl's and s3cmd's. */
const OLDER_LISTS = [setOf(FIRST, LATER, LATER_STILL), setOf(FIRST, LATER), setOf(FIRST)];

function pathSpellings(request: HttpRequest, hostBucket: string | undefined): string[] {
  const paths = [request.path, encodePath(decodePath(request.path))];
  if (hostBucket !== undefined) return paths.map((path) => `/${hostBucket}${path}`);
  // boto3 sends /bucket and signs /bucket/.
  const bucket = /^\/[^/]+(?=\/?$)/.exec(request.path)?.[0];
  return bucket ? [...paths, bucket, `${bucket}/`] : paths;
}

function querySpellings(query: Map<string, string>, known: Set<string>): string[] {
  const names = [...query.keys()].filter((name) => known.has(name)).sort();
  if (names.length === 0) return [""];
  return ["", "="].map((empty) => {
    const fields = names.map((name) => name + (query.get(name) ? `=${query.get(name)}` : empty));
    return `?${toByteString(fields.join("&"))}`;
  });
}

/** The last line of version 2's string to sign: the standard form first, then the others that clients write. */
export function canonicalResources(request: HttpRequest, context: AuthContext<unknown>, presigned: boolean): string[] {
  // A presigned URL is given to others, who must not be able to turn it on another sub-resource.
  const lists = presigned ? [SUB_RESOURCES] : [SUB_RESOURCES, ...OLDER_LISTS];
  const queries = [...new Set(lists.flatMap((known) => querySpellings(context.query, known)))];
  return [...new Set(pathSpellings(request, context.hostBucket))].flatMap((path) =>
    queries.map((query) => path + query),
  );
}
