import { DeleteBucketPolicyCommand, GetBucketPolicyCommand, PutBucketPolicyCommand } from "@aws-sdk/client-s3";
import { unlessAbsent } from "./errors.js";
import { s3 } from "./s3.js";

const PUBLIC_READ = "PublicRead";

type Statement = Record<string, unknown>;

/** Empty if there is none. */
export async function getPolicy(Bucket: string): Promise<string> {
  return (await unlessAbsent(s3.send(new GetBucketPolicyCommand({ Bucket })), "NoSuchBucketPolicy"))?.Policy ?? "";
}

export async function setPolicy(Bucket: string, Policy: string | undefined): Promise<void> {
  if (Policy) await s3.send(new PutBucketPolicyCommand({ Bucket, Policy }));
  else await s3.send(new DeleteBucketPolicyCommand({ Bucket }));
}

function parse(policy: string): { Statement: Statement[] } {
  const document: { Statement?: Statement | Statement[] } = policy ? JSON.parse(policy) : { Version: "2012-10-17" };
  return { ...document, Statement: [document.Statement ?? []].flat() };
}

const publicRead = (bucket: string): Statement => ({
  Effect: "Allow",
  Principal: "*",
  Action: "s3:GetObject",
  Resource: `arn:aws:s3:::${bucket}/*`,
});

/** By what it grants, whatever it is called. One that grants more or less is the user's own, and is left alone. */
function isPublicRead(bucket: string, { Sid: _, ...statement }: Statement): boolean {
  const wanted = Object.entries(publicRead(bucket));
  const plain = (value: unknown): string => String((value as { AWS?: unknown } | undefined)?.AWS ?? value);
  return (
    Object.keys(statement).length === wanted.length && wanted.every(([name, value]) => plain(statement[name]) === value)
  );
}

export const hasPublicRead = (bucket: string, policy: string): boolean =>
  parse(policy).Statement.some((statement) => isPublicRead(bucket, statement));

/** Adds or removes that statement, and leaves the others as they are. */
export async function setPublicRead(bucket: string, isOn: boolean): Promise<void> {
  const policy = await getPolicy(bucket);
  if (hasPublicRead(bucket, policy) === isOn) return;
  const document = parse(policy);
  const Statement = document.Statement.filter((statement) => !isPublicRead(bucket, statement));
  const isNameFree = Statement.every(({ Sid }) => Sid !== PUBLIC_READ);
  if (isOn) Statement.push({ Sid: isNameFree ? PUBLIC_READ : undefined, ...publicRead(bucket) });
  await setPolicy(bucket, Statement.length > 0 ? JSON.stringify({ ...document, Statement }, null, 2) : undefined);
}
