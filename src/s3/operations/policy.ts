import { isUtf8 } from "node:buffer";
import { isPublicAcl } from "../../access/acl.js";
import { malformedPolicy } from "../../access/policy/json.js";
import { MAX_POLICY_BYTES, Policy, policyOf } from "../../access/policy/policy.js";
import { hasCode, StoreError } from "../../base/errors.js";
import type { Bucket, BucketSettings } from "../../base/model.js";
import { leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { readDocument } from "../body/payload.js";
import type { BucketCall } from "../call.js";
import { emptyResponse, xmlResponse } from "../xml/documents.js";
import { currentSettings, saveSettings } from "./configuration.js";

const tooLong = (): StoreError => malformedPolicy(`A policy may have at most ${MAX_POLICY_BYTES} bytes.`);

export function readPolicy(bytes: Buffer, bucketName: string): Policy {
  if (bytes.length > MAX_POLICY_BYTES) throw tooLong();
  if (!isUtf8(bytes)) throw malformedPolicy("The policy is not UTF-8.");
  // The decoder drops a byte-order mark, at which the JSON parsers of those who read the policy back would fail.
  return new Policy(new TextDecoder().decode(bytes), bucketName);
}

export function withPolicy(settings: BucketSettings, { text, isPublic }: Policy): BucketSettings {
  if (isPublic && settings.publicAccessBlock?.blockPublicPolicy)
    throw new StoreError("AccessDenied", "The bucket's public access block forbids public policies.");
  return { ...settings, policy: text };
}

export function isPublicBucket(bucket: Bucket): boolean {
  const { grants, publicAccessBlock } = bucket.settings;
  return (isPublicAcl(grants) && !publicAccessBlock?.ignorePublicAcls) || (policyOf(bucket)?.isPublic ?? false);
}

/** As in S3, not even the policy itself can hand it to another account. */
function requireOwner({ caller, bucket }: BucketCall): void {
  if (caller.key?.account.name !== bucket.account)
    throw new StoreError("MethodNotAllowed", "Only the bucket's owner can read or change its policy.");
}

export async function getBucketPolicy(call: BucketCall): Promise<HttpResponse> {
  requireOwner(call);
  const { policy } = await currentSettings(call);
  if (policy === undefined) throw new StoreError("NoSuchBucketPolicy");
  return { status: 200, headers: { "content-type": "application/json" }, body: policy };
}

export async function putBucketPolicy(call: BucketCall): Promise<HttpResponse> {
  const { store, http, signer, bucket } = call;
  requireOwner(call);
  if (http.headers["x-amz-confirm-remove-self-bucket-access"]?.toLowerCase() === "true")
    throw new StoreError("NotImplemented", "A bucket's owner cannot give up the right to change its policy.");
  const bytes = await readDocument(http, signer, { limit: MAX_POLICY_BYTES }).catch((error: unknown) => {
    throw hasCode(error, "MaxMessageLengthExceeded") ? tooLong() : error;
  });
  const policy = readPolicy(bytes, bucket.name);
  const idleDeny = policy.idleDeny();
  if (idleDeny) throw malformedPolicy(idleDeny);
  await store.driver.updateBucket(bucket, (settings) => withPolicy(settings, policy));
  return emptyResponse(204);
}

export function deleteBucketPolicy(call: BucketCall): Promise<HttpResponse> {
  requireOwner(call);
  return saveSettings(call, { policy: undefined }, 204);
}

export async function getBucketPolicyStatus(call: BucketCall): Promise<HttpResponse> {
  const settings = await currentSettings(call);
  return xmlResponse("PolicyStatus", [leaf("IsPublic", isPublicBucket({ ...call.bucket, settings }))]);
}
