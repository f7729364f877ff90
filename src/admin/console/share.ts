import { z } from "zod";
import { StoreError } from "../../base/errors.js";
import { checkBucketName, checkKey } from "../../base/names.js";
import { presignedQuery } from "../../base/presigning.js";
import type { HttpResponse } from "../../http/types.js";
import { encodeComponent, encodePath } from "../../http/url.js";
import { parseInput } from "../call.js";
import { jsonReply } from "../json.js";
import { s3Url } from "./addresses.js";
import type { Call } from "./call.js";
import { MAX_SHARE_SECONDS, type SharedLink } from "./protocol.js";

const DOT_SEGMENT = /(?:^|\/)\.\.?(?:\/|$)/;

const linkFields = z.strictObject({
  bucket: z.string(),
  key: z.string(),
  versionId: z.string().optional(),
  seconds: z.coerce.number().int().min(1).max(MAX_SHARE_SECONDS),
});

/** The link is signed with the user's key, so it opens no more than that key does, and ends with it. */
export async function createLink(call: Call): Promise<HttpResponse> {
  const { bucket, key, versionId, seconds } = parseInput({ input: Object.fromEntries(call.query) }, linkFields);
  checkBucketName(bucket);
  checkKey(key);
  if (key === "." || key === "..")
    throw new StoreError("InvalidArgument", "Browsers cannot open a link to this name. Download the object instead.");
  const { origin, host } = new URL(s3Url(call));
  const now = Date.now();
  const query = presignedQuery({
    host,
    path: encodePath(`/${bucket}/${key}`),
    parameters: versionId === undefined ? [] : [["versionId", versionId]],
    key: call.key,
    region: call.config.region,
    now,
    seconds,
  });
  // With its slashes escaped, a `..` is no step up.
  const path = DOT_SEGMENT.test(key) ? encodeComponent(key) : encodePath(key);
  const link: SharedLink = { url: `${origin}/${bucket}/${path}?${query}`, expires: now + seconds * 1000 };
  return jsonReply(200, link);
}
