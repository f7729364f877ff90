import { randomBytes } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import { BACKEND } from "../support/backend.js";
import { bucketName, download, etagOf, keysOf, MIB, md5, newBucket, outcome, readText } from "../support/s3.js";
import { useRig } from "./rig.js";

const SYSTEM = "cistern-system";
const rig = useRig();
const namesOf = async (s3) => ((await s3.listBuckets({})).Buckets ?? []).map((bucket) => bucket.Name);

describe("with other tools on the backend", () => {
  test("a bucket that was there before is the root's, and works", async () => {
    const { direct, s3, other } = rig;
    const Bucket = await newBucket(direct);
    await direct.putObject({ Bucket, Key: "old", Body: "before", ContentType: "text/csv", Metadata: { by: "tool" } });
    expect(await namesOf(s3)).toContain(Bucket);
    expect(await download(s3, { Bucket, Key: "old" })).toMatchObject({
      ContentType: "text/csv",
      Metadata: { by: "tool" },
    });
    await s3.putObject({ Bucket, Key: "new", Body: "after" });
    expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(["new", "old"]);

    expect(await namesOf(other)).not.toContain(Bucket);
    expect(await outcome(other.getObject({ Bucket, Key: "old" }))).toBe("403 AccessDenied");
    expect(await outcome(other.createBucket({ Bucket }))).toBe("409 BucketAlreadyExists");

    for (const Key of ["old", "new"]) await s3.deleteObject({ Bucket, Key });
    await s3.deleteBucket({ Bucket });
    expect(await namesOf(direct)).not.toContain(Bucket);
  });

  test.each([300, MIB])("an object of %i bytes is native", async (size) => {
    const [Bucket, Key, Body] = [await newBucket(rig.other), "a b/é+%.bin", randomBytes(size)];
    const attributes = { ContentType: "image/png", CacheControl: "no-cache", Metadata: { colour: "blue" } };
    await rig.other.putObject({ Bucket, Key, Body, ...attributes });
    const stored = await download(rig.direct, { Bucket, Key });
    expect({ ...stored, bytes: md5(stored.bytes) }).toMatchObject({
      ...attributes,
      ETag: etagOf(Body),
      bytes: md5(Body),
    });
    expect(keysOf(await rig.direct.listObjects({ Bucket }))).toEqual([Key]);
  });

  test("a copy moves no bytes through the gateway", async () => {
    const { s3, proxy } = rig;
    const Bucket = await newBucket(s3);
    await s3.putObject({ Bucket, Key: "source", Body: randomBytes(2 * MIB) });
    const before = proxy.bytes.up + proxy.bytes.down;
    await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/source` });
    expect(proxy.bytes.up + proxy.bytes.down - before).toBeLessThan(MIB / 8);
    expect((await s3.headObject({ Bucket, Key: "copy" })).ContentLength).toBe(2 * MIB);
  });
});

describe.each([
  ["the system bucket", SYSTEM],
  ["a bucket with a made-up name", `${SYSTEM}-${"0".repeat(24)}`],
])("%s", (_, Bucket) => {
  const Key = "record";
  beforeAll(async () => {
    await outcome(rig.direct.createBucket({ Bucket }));
    await rig.direct.putObject({ Bucket, Key, Body: "hidden" });
  });

  test.each(["s3", "other"])("is out of reach of the client %s", async (client) => {
    const s3 = rig[client];
    const own = await newBucket(s3);
    await s3.putObject({ Bucket: own, Key, Body: "mine" });
    const { UploadId } = await s3.createMultipartUpload({ Bucket: own, Key });
    const CopySource = `${Bucket}/${Key}`;
    const attempts = [
      s3.listObjectsV2({ Bucket }),
      s3.listMultipartUploads({ Bucket }),
      s3.getObject({ Bucket, Key }),
      s3.putObject({ Bucket, Key, Body: "changed" }),
      s3.deleteObject({ Bucket, Key }),
      s3.createMultipartUpload({ Bucket, Key }),
      s3.deleteBucket({ Bucket }),
      s3.copyObject({ Bucket, Key, CopySource: `${own}/${Key}` }),
      s3.copyObject({ Bucket: own, Key, CopySource }),
      s3.uploadPartCopy({ Bucket: own, Key, UploadId, PartNumber: 1, CopySource }),
    ];
    expect(await Promise.all(attempts.map(outcome))).toEqual(attempts.map(() => "404 NoSuchBucket"));
    const dotted = { Bucket: own, Key, CopySource: `${own}/../${CopySource}` };
    expect(await outcome(s3.copyObject(dotted))).toBe(BACKEND === "minio" ? "400 InvalidRequest" : "404 NoSuchKey");
    expect(await outcome(s3.createBucket({ Bucket }))).toBe("409 BucketAlreadyExists");
    expect(await namesOf(s3)).not.toContain(Bucket);
    expect(await readText(rig.direct, Bucket, Key)).toBe("hidden");
  });
});

describe("with a second gateway", () => {
  let second;
  beforeAll(async () => {
    second = await rig.addGateway();
  });

  test("accounts stay apart", async () => {
    const Bucket = await newBucket(rig.other);
    await rig.other.putObject({ Bucket, Key: "key", Body: "private" });
    expect(await readText(second.other, Bucket, "key")).toBe("private");
    for (const { s3: root } of [rig, second]) {
      expect(await outcome(root.getObject({ Bucket, Key: "key" }))).toBe("403 AccessDenied");
      expect(await outcome(root.createBucket({ Bucket }))).toBe("409 BucketAlreadyExists");
      expect(await namesOf(root)).not.toContain(Bucket);
    }
  });

  test("two accounts that race for a name have one winner", async () => {
    for (let round = 0; round < 5; round++) {
      const Bucket = bucketName();
      const results = await Promise.all([rig.s3, second.other].map((s3) => outcome(s3.createBucket({ Bucket }))));
      expect(results.toSorted()).toEqual(["200", "409 BucketAlreadyExists"]);
      const access = await Promise.all([second.s3, rig.other].map((s3) => outcome(s3.listObjectsV2({ Bucket }))));
      expect(access).toEqual(results.map((result) => (result === "200" ? "200" : "403 AccessDenied")));
    }
  });

  test("a name's last owner cannot read the next owner's objects", async () => {
    const Bucket = await newBucket(rig.s3);
    await second.s3.headBucket({ Bucket });
    await rig.s3.deleteBucket({ Bucket });
    await rig.other.createBucket({ Bucket });
    await rig.other.putObject({ Bucket, Key: "key", Body: "private" });
    expect(await outcome(second.s3.getObject({ Bucket, Key: "key" }))).toBe("403 AccessDenied");
  });

  test("a multipart upload can go through both", async () => {
    const object = { Bucket: await newBucket(rig.s3), Key: "key" };
    const { UploadId } = await rig.s3.createMultipartUpload(object);
    const bodies = [randomBytes(5 * MIB), randomBytes(100)];
    const Parts = await Promise.all(
      [second, rig].map(async ({ s3 }, index) => {
        const PartNumber = index + 1;
        return {
          PartNumber,
          ETag: (await s3.uploadPart({ ...object, UploadId, PartNumber, Body: bodies[index] })).ETag,
        };
      }),
    );
    await second.s3.completeMultipartUpload({ ...object, UploadId, MultipartUpload: { Parts } });
    expect(md5((await download(rig.direct, object)).bytes)).toBe(md5(Buffer.concat(bodies)));
  });
});
