import { DeleteBucketPolicyCommand, GetBucketPolicyCommand, PutBucketPolicyCommand } from "@aws-sdk/client-s3";
import { unlessAbsent } from "./errors.js";
import { s3 } from "./s3.js";

const PUBLIC_READ = "PublicRead";

interface PolicyDocument {
  Statement?: { Sid?: string } | { Sid?: string }[];
}

/** Empty if there is none. */
export async function getPolicy(Bucket: string): Promise<string> {
  return (await unlessAbsent(s3.send(new GetBucketPolicyCommand({ Bucket })), "NoSuchBucketPolicy"))?.Policy ?? "";
}

export async function setPolicy(Bucket: string, Policy: string | undefined): Promise<void> {
  if (Policy) await s3.send(new PutBucketPolicyCommand({ Bucket, Policy }));
  else await s3.send(new DeleteBucketPolicyCommand({ Bucket }));
}

function parse(policy: string): PolicyDocument & { Statement: { Sid?: string }[] } {
  const document: PolicyDocument = policy ? JSON.parse(policy) : { Version: "2012-10-17" };
  return { ...document, Statement: [document.Statement ?? []].flat() };
}

export const hasPublicRead = (policy: string): boolean =>
  parse(policy).Statement.some(({ Sid }) => Sid === PUBLIC_READ);

/** Adds or removes one statement, and leaves the others as they are. */
export async function setPublicRead(bucket: string, isOn: boolean): Promise<void> {
  const policy = await getPolicy(bucket);
  if (hasPublicRead(policy) === isOn) return;
  const document = parse(policy);
  const grant = {
    Sid: PUBLIC_READ,
    Effect: "Allow",
    Principal: "*",
    Action: "s3:GetObject",
    Resource: `arn:aws:s3:::${bucket}/*`,
  };
  const Statement = isOn ? [...document.Statement, grant] : document.Statement.filter(({ Sid }) => Sid !== PUBLIC_READ);
  await setPolicy(bucket, Statement.length > 0 ? JSON.stringify({ ...document, Statement }, null, 2) : undefined);
}
