import { expect, test } from "vitest";
import { ACCOUNT, beginUpload, EVERYTHING, newBucket, put, rejectsWith, uniqueName } from "../fixtures.js";

export function bucketCases(subject) {
  test("the driver reports itself healthy", async () => {
    await expect(subject.driver.checkHealth()).resolves.toBeUndefined();
  });

  test("creating a bucket twice makes it once", async () => {
    const { driver } = subject;
    const request = { account: ACCOUNT, name: uniqueName(), settings: {}, exclusive: true, limit: 1000 };
    const first = await driver.createBucket(request);
    expect(first).toMatchObject({ created: true, bucket: { account: ACCOUNT, name: request.name } });
    expect(await driver.createBucket(request)).toEqual({ created: false, bucket: first.bucket });
    expect(await driver.findBucket(request.name, ACCOUNT)).toEqual(first.bucket);
    expect(await driver.findBucket(uniqueName(), ACCOUNT)).toBeUndefined();
  });

  test("a name means the caller's own bucket, else that of the first taker", async () => {
    const { driver, bucket, at } = subject;
    const { name } = bucket;
    await put(driver, at("private"), "x");
    await rejectsWith(newBucket(driver, { name, account: "second" }), "BucketAlreadyExists");
    const namesake = await newBucket(driver, { name, account: "second", exclusive: false });
    expect(await driver.findBucket(name, "second")).toEqual(namesake);
    expect(await driver.findBucket(name, "third")).toEqual(bucket);
    expect(await driver.findBucket(name, undefined)).toEqual(bucket);
    expect((await driver.listObjects(namesake, EVERYTHING)).items).toEqual([]);
  });

  test("the limit counts an account's buckets, and spares one that exists", async () => {
    const { driver } = subject;
    const options = { account: uniqueName(), limit: 2 };
    const first = await newBucket(driver, options);
    await newBucket(driver, options);
    await rejectsWith(newBucket(driver, options), "TooManyBuckets");
    expect(await newBucket(driver, { ...options, name: first.name })).toEqual(first);
    await driver.deleteBucket(first);
    expect(await newBucket(driver, options)).toMatchObject({ account: options.account });
  });

  test("an account lists its own buckets in order", async () => {
    const { driver } = subject;
    const account = uniqueName();
    for (const suffix of ["b", "ab", "c", "aa"]) await newBucket(driver, { account, name: `${account}-${suffix}` });
    const list = async (query) =>
      (await driver.listBuckets(account, { ...EVERYTHING, ...query })).map(({ name }) => name.split("-").at(-1));
    expect(await list({})).toEqual(["aa", "ab", "b", "c"]);
    expect(await list({ prefix: `${account}-a` })).toEqual(["aa", "ab"]);
    expect(await list({ after: `${account}-aa`, limit: 2 })).toEqual(["ab", "b"]);
  });

  test("only an empty bucket can be deleted, and its uploads go with it", async () => {
    const { driver, bucket, at } = subject;
    await put(driver, at("key"), "x");
    await beginUpload(driver, at("unfinished"));
    await rejectsWith(driver.deleteBucket(bucket), "BucketNotEmpty");
    await driver.deleteObject(at("key"), {});
    await driver.deleteBucket(bucket);
    expect(await driver.findBucket(bucket.name, ACCOUNT)).toBeUndefined();
    const again = await newBucket(driver, { name: bucket.name });
    expect((await driver.listUploads(again, EVERYTHING)).items).toEqual([]);
  });

  test("a write to a deleted bucket is refused, and lands in no other", async () => {
    const { driver, bucket, at } = subject;
    await driver.deleteBucket(bucket);
    const next = await newBucket(driver);
    await rejectsWith(put(driver, at("key"), "x"), "NoSuchBucket");
    await rejectsWith(beginUpload(driver, at("key")), "NoSuchBucket");
    expect((await driver.listObjects(next, EVERYTHING)).items).toEqual([]);
  });

  test("usage follows writes, overwrites and deletes", async () => {
    const { driver, bucket, at } = subject;
    expect(await driver.bucketUsage(bucket)).toEqual({ objects: 0, bytes: 0 });
    await put(driver, at("a"), "12345");
    await put(driver, at("b"), "123");
    await put(driver, at("a"), "1");
    expect(await driver.bucketUsage(bucket)).toEqual({ objects: 2, bytes: 4 });
    await driver.deleteObject(at("b"), {});
    await driver.deleteObject(at("b"), {});
    expect(await driver.bucketUsage(bucket)).toEqual({ objects: 1, bytes: 1 });
  });
}
