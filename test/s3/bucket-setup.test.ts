/** What tools that describe or declare a whole bucket send. */
import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { send, signV4 } from "../support/raw.js";
import { bucketName, newBucket, outcome, useServer } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";

const TEAM = { Key: "team", Value: "web" };

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url, Bucket } = session));

const signed = (method, path, query = "", body?) =>
  send(url, { ...signV4(url, ROOT_KEY, { method, path, query, headers: {} }), body });

test("a bucket is made with its tags", async () => {
  const request = { Bucket: bucketName(), CreateBucketConfiguration: { Tags: [TEAM] } };
  expect((await s3.createBucket(request)).BucketArn).toBe(`arn:aws:s3:::${request.Bucket}`);
  expect((await s3.getBucketTagging(request)).TagSet).toEqual([TEAM]);
  expect(await outcome(s3.createBucket(request))).toBe("200");
  const twice = { Bucket: bucketName(), CreateBucketConfiguration: { Tags: [TEAM, TEAM] } };
  expect([await outcome(s3.createBucket(twice)), await outcome(s3.headBucket(twice))]).toEqual([
    "400 InvalidTag",
    "404",
  ]);
});

test.each<any>([
  { CreateBucketConfiguration: { Tags: [TEAM] } },
  { ObjectLockEnabledForBucket: true },
  { ACL: "public-read" },
  { ObjectOwnership: "BucketOwnerEnforced" },
])("to make a bucket again with %j does not pretend to have set that", async (more) => {
  expect(await outcome(s3.createBucket({ Bucket, ...more }))).toBe("409 BucketAlreadyOwnedByYou");
  const made = { Bucket: bucketName(), ...more };
  expect([await outcome(s3.createBucket(made)), await outcome(s3.createBucket(made))]).toEqual(["200", "200"]);
});

test("S3 Control reads, merges and removes a bucket's tags", async () => {
  const name = await newBucket(s3);
  const path = `/v20180820/tags/${encodeURIComponent(`arn:aws:s3:::${name}`)}`;
  const tags = (pairs) =>
    `<Tags>${Object.entries(pairs)
      .map(([key, value]) => `<Tag><Key>${key}</Key><Value>${value}</Value></Tag>`)
      .join("")}</Tags>`;
  const tag = (pairs) => signed("POST", path, "", `<TagResourceRequest>${tags(pairs)}</TagResourceRequest>`);
  expect((await signed("GET", path)).text).toContain(tags({}));
  expect([(await tag({ a: 1, b: 1 })).status, (await tag({ b: 2, c: 2 })).status]).toEqual([204, 204]);
  expect((await signed("GET", path)).text).toContain(tags({ a: 1, b: 2, c: 2 }));
  expect((await tag(Object.fromEntries(Array.from({ length: 48 }, (_, at) => [at, at])))).code).toBe("InvalidTag");
  expect((await signed("DELETE", path, "tagKeys=a&tagKeys=c")).status).toBe(204);
  expect((await s3.getBucketTagging({ Bucket: name })).TagSet).toEqual([{ Key: "b", Value: "2" }]);
  expect((await signed("GET", `${path}-gone`)).text).toMatch(/<ErrorResponse><Error><Code>NoSuchBucket</);
});

test.each([
  ["getBucketAbac", { AbacStatus: { Status: "Disabled" } }],
  ["getBucketAccelerateConfiguration", {}],
  ["getBucketDefaultStorageClass", { DefaultStorageClassConfiguration: { DefaultStorageClass: "STANDARD" } }],
  ["getBucketLogging", {}],
  ["getBucketNotificationConfiguration", {}],
  ["getBucketRequestPayment", { Payer: "BucketOwner" }],
  ["listBucketAnalyticsConfigurations", { IsTruncated: false }],
  ["listBucketIntelligentTieringConfigurations", { IsTruncated: false }],
  ["listBucketInventoryConfigurations", { IsTruncated: false }],
  ["listBucketMetricsConfigurations", { IsTruncated: false }],
])("%s says that nothing is set", async (operation, expected) => {
  const { $metadata, ...reply } = await s3[operation]({ Bucket });
  expect([$metadata.httpStatusCode, reply]).toEqual([200, expected]);
});

test.each([
  ["getBucketEncryption", "ServerSideEncryptionConfigurationNotFoundError"],
  ["getBucketReplication", "ReplicationConfigurationNotFoundError"],
  ["getBucketMetadataConfiguration", "MetadataConfigurationNotFound"],
  ["getBucketMetadataTableConfiguration", "MetadataConfigurationNotFound"],
  ["getBucketMetricsConfiguration", "NoSuchConfiguration"],
  ["getBucketInventoryConfiguration", "NoSuchConfiguration"],
])("%s is %s", async (operation, code) => {
  expect(await outcome(s3[operation]({ Bucket, Id: "a" }))).toBe(`404 ${code}`);
});

test("a lifecycle comes back with the minimum size that its PUT named", async () => {
  const LifecycleConfiguration: any = { Rules: [{ Status: "Enabled", Filter: {}, Expiration: { Days: 9 } }] };
  for (const named of ["varies_by_storage_class", undefined, "all_storage_classes_128K"] as const) {
    const expected = { TransitionDefaultMinimumObjectSize: named ?? "all_storage_classes_128K" };
    const request = { Bucket, LifecycleConfiguration, TransitionDefaultMinimumObjectSize: named };
    expect(await s3.putBucketLifecycleConfiguration(request)).toMatchObject(expected);
    expect(await s3.getBucketLifecycleConfiguration({ Bucket })).toMatchObject(expected);
  }
});

test.each([
  ["LifecycleConfiguration", ""],
  ["BucketLifecycleConfiguration", ""],
  ["LifecycleConfiguration", "<ExpiredObjectDeleteMarker>false</ExpiredObjectDeleteMarker>"],
])("a %s with no filter applies to the whole bucket %s", async (root, more) => {
  const name = await newBucket(s3);
  const body = `<${root}><Rule><ID>all</ID><Status>Enabled</Status><Expiration><Days>9</Days>${more}</Expiration></Rule></${root}>`;
  expect((await signed("PUT", `/${name}`, "lifecycle=", body)).status).toBe(200);
  expect((await s3.putObject({ Bucket: name, Key: "any", Body: "" })).Expiration).toContain('rule-id="all"');
});
