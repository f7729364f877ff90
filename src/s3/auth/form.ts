/** A browser form signs its policy, and the policy speaks for the other fields. */
import { createHmac } from "node:crypto";
import { parseDate } from "../../base/dates.js";
import { sameSecret } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import { ALGORITHM, signingKey } from "../../base/signing.js";
import { type Fields, requireField } from "../form/fields.js";
import { type AuthContext, mismatch, requireKey, type Signer } from "./signer.js";
import { CREDENTIAL, TIMESTAMP } from "./v4.js";

type FormContext<Key> = Pick<AuthContext<Key>, "findKey" | "now">;

export const V4_FIELDS = ["x-amz-algorithm", "x-amz-credential", "x-amz-date", "x-amz-signature"];
const V2_FIELDS = ["awsaccesskeyid", "signature"];

const invalid = (message: string): StoreError => new StoreError("InvalidArgument", message);

function verifyV2<Key extends { secret: string }>(fields: Fields, context: FormContext<Key>): Signer<Key> {
  const id = requireField(fields, "AWSAccessKeyId");
  const signature = requireField(fields, "signature");
  const policy = requireField(fields, "policy");
  const key = requireKey(context, id);
  if (!sameSecret(signature, createHmac("sha1", key.secret).update(policy).digest("base64"))) {
    throw mismatch(id, signature, { StringToSign: policy });
  }
  return { key, version: 2, presigned: true, signedAt: context.now };
}

function verifyV4<Key extends { secret: string }>(fields: Fields, context: FormContext<Key>): Signer<Key> {
  if (requireField(fields, "x-amz-algorithm") !== ALGORITHM) throw invalid(`x-amz-algorithm must be ${ALGORITHM}.`);
  const [, id, scope] = CREDENTIAL.exec(requireField(fields, "x-amz-credential")) ?? [];
  const timestamp = requireField(fields, "x-amz-date");
  const signature = requireField(fields, "x-amz-signature");
  const policy = requireField(fields, "policy");
  if (!id || !scope) throw invalid("x-amz-credential must be KEY/YYYYMMDD/REGION/s3/aws4_request.");
  const signedAt = TIMESTAMP.test(timestamp) ? parseDate(timestamp) : undefined;
  if (signedAt === undefined) throw invalid("x-amz-date must have the form YYYYMMDDTHHMMSSZ.");
  if (!scope.startsWith(timestamp.slice(0, 8))) throw invalid("The credential's date is not that of x-amz-date.");
  const key = requireKey(context, id);
  if (!sameSecret(signature, signingKey(key.secret, scope).sign(policy))) {
    throw mismatch(id, signature, { StringToSign: policy });
  }
  return { key, version: 4, presigned: true, signedAt };
}

/** Finds who signed a form: nobody if it is unsigned. Throws if it has a signature that does not hold. */
export function authenticateForm<Key extends { secret: string }>(
  fields: Fields,
  context: FormContext<Key>,
): Signer<Key> | undefined {
  const v4 = V4_FIELDS.some((name) => fields.has(name));
  if (!v4 && !V2_FIELDS.some((name) => fields.has(name))) return undefined;
  if (fields.get("x-amz-security-token")) throw new StoreError("InvalidToken");
  return v4 ? verifyV4(fields, context) : verifyV2(fields, context);
}
