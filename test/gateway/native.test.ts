import { expect, test } from "vitest";
import { BACKEND, traits } from "../support/backend.js";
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
  expect(await outcome(direct.deleteObject({ ...object, VersionId }))).toBe(
    BACKEND === "minio" ? "400 InvalidRequest" : "403 AccessDenied",
  );
  expect((await direct.getObjectAcl(object)).Grants).toMatchObject([{ Permission: "FULL_CONTROL" }]);
});

test("a condition is not lost to versioning that another tool turned on", async () => {
  const { direct, s3 } = rig;
  const Bucket = await newBucket(s3);
  await direct.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
  const created = await outcome(s3.putObject({ Bucket, Key: "k", Body: "x", IfNoneMatch: "*" }));
  expect(created).toBe(traits.versionedConditions ? "200" : "501 NotImplemented");
  expect((await direct.listObjectVersions({ Bucket: "cistern-system-probes" })).Versions).toBeUndefined();
});

test("lifecycle rules that another tool set replace those that were sent", async () => {
  const { direct, s3 } = rig;
  const Bucket = await newBucket(s3);
  for (const [client, Prefix] of [
    [s3, "ours/"],
    [direct, "theirs/"],
  ]) {
    const Rules = [
      { ID: "rule", Status: "Enabled", Filter: { And: { Prefix, Tags: TagSet } }, Expiration: { Days: 1 } },
    ];
    await client.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration: { Rules } });
    expect((await s3.getBucketLifecycleConfiguration({ Bucket })).Rules).toEqual(Rules);
  }
});
