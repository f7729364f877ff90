import { expect, test } from "vitest";
import { bucketName, type Session, useServer } from "../support/s3.js";

let session: Session;
useServer((started) => {
  session = started;
});

test.each([
  ["ObjectWriter", "other"],
  ["BucketOwnerEnforced", "root"],
] as const)("under %s another account's upload is listed as owned by %s", async (ObjectOwnership, owner) => {
  const { s3, other } = session;
  const Bucket = bucketName();
  await s3.createBucket({ Bucket, ObjectOwnership });
  const Statement = [
    { Effect: "Allow", Principal: { AWS: "other" }, Action: "s3:PutObject", Resource: `arn:aws:s3:::${Bucket}/*` },
  ];
  await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Version: "2012-10-17", Statement }) });
  await other.createMultipartUpload({ Bucket, Key: "key" });
  await s3.createMultipartUpload({ Bucket, Key: "own" });
  expect((await s3.listMultipartUploads({ Bucket })).Uploads).toMatchObject([
    { Initiator: { ID: "other" }, Owner: { ID: owner } },
    { Initiator: { ID: "root" }, Owner: { ID: "root" } },
  ]);
});

test("a bucket's WRITE grant lets a writer tag what it writes, and groups are listed first", async () => {
  const { s3, other } = session;
  const Bucket = bucketName();
  await s3.createBucket({ Bucket, ACL: "public-read-write" });
  await other.putObject({ Bucket, Key: "key", Body: "x", Tagging: "a=b" });
  expect((await s3.getObjectTagging({ Bucket, Key: "key" })).TagSet).toEqual([{ Key: "a", Value: "b" }]);
  expect((await s3.getBucketAcl({ Bucket })).Grants!.map((grant) => grant.Grantee!.Type)).toEqual([
    "Group",
    "Group",
    "CanonicalUser",
  ]);
});
