import { expect, test } from "vitest";
import { newBucket, outcome, readText } from "../support/s3.js";
import { useRig } from "./rig.js";

const rig = useRig();
const TagSet = [{ Key: "team", Value: "a b" }];

test("versions and tags that another tool made are served", async () => {
  const { direct, s3 } = rig;
  const Bucket = await newBucket(direct);
  await direct.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
  await direct.putBucketTagging({ Bucket, Tagging: { TagSet } });
  const { VersionId } = await direct.putObject({ Bucket, Key: "k", Body: "old" });
  await direct.deleteObject({ Bucket, Key: "k" });
  expect(await (await s3.getObject({ Bucket, Key: "k", VersionId })).Body.transformToString()).toBe("old");
  expect(await s3.getBucketVersioning({ Bucket })).toMatchObject({ Status: "Enabled" });
  expect(await s3.getBucketTagging({ Bucket })).toMatchObject({ TagSet });
});

test("tags and locks reach the backend, and an ACL does not", async () => {
  const { direct, s3, other } = rig;
  const object = { Bucket: `locked-${Date.now()}`, Key: "k" };
  await s3.createBucket({ Bucket: object.Bucket, ObjectLockEnabledForBucket: true });
  const controls = { Tagging: "team=a%20b", ObjectLockLegalHoldStatus: "ON", ACL: "public-read" };
  const { VersionId } = await s3.putObject({ ...object, Body: "x", ...controls });
  expect(await readText(other, object.Bucket, object.Key)).toBe("x");
  expect(await direct.getObjectTagging(object)).toMatchObject({ TagSet });
  expect(await outcome(direct.deleteObject({ ...object, VersionId }))).toBe("403 AccessDenied");
  expect((await direct.getObjectAcl(object)).Grants).toMatchObject([{ Permission: "FULL_CONTROL" }]);
});
