import {
  ALGORITHM,
  canonicalHeader,
  canonicalQuery,
  signingKey,
  stringToSign,
  timestampOf,
  UNSIGNED_PAYLOAD,
} from "./signing.js";

export interface LinkToSign {
  host: string;
  /** Canonical already. */
  path: string;
  parameters: [name: string, value: string][];
  key: { id: string; secret: string };
  region: string;
  now: number;
  seconds: number;
}

/** The query of a GET that is signed with version 4 in its address. */
export function presignedQuery({ host, path, parameters, key, region, now, seconds }: LinkToSign): string {
  const timestamp = timestampOf(now);
  const scope = `${timestamp.slice(0, 8)}/${region}/s3/aws4_request`;
  const query = canonicalQuery([
    ...parameters,
    ["X-Amz-Algorithm", ALGORITHM],
    ["X-Amz-Credential", `${key.id}/${scope}`],
    ["X-Amz-Date", timestamp],
    ["X-Amz-Expires", String(seconds)],
    ["X-Amz-SignedHeaders", "host"],
  ]);
  const canonical = ["GET", path, query, canonicalHeader("host", host), "host", UNSIGNED_PAYLOAD].join("\n");
  return `${query}&X-Amz-Signature=${signingKey(key.secret, scope).sign(stringToSign(timestamp, scope, canonical))}`;
}
