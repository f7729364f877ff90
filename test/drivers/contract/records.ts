import { expect, test } from "vitest";
import { newBucket, put, rejectsWith, uniqueName } from "../fixtures.js";

const RACERS = [..."abcdefgh"];

export function recordCases(subject) {
  test("a record is seen at once when it is made, changed and removed", async () => {
    const { driver } = subject;
    const name = `${uniqueName()}/é +%/..`;
    expect(await driver.getRecord(name)).toBeUndefined();
    for (const value of [{ a: 1 }, 0, undefined, "again"]) {
      expect(await driver.changeRecord(name, () => value)).toEqual(value);
      expect(await driver.getRecord(name)).toEqual(value);
    }
    const refuse = () => {
      throw new Error("refused");
    };
    await expect(driver.changeRecord(name, refuse)).rejects.toThrow("refused");
    expect(await driver.getRecord(name)).toBe("again");
  });

  test("racing changes of a record all count", async () => {
    const { driver } = subject;
    const name = uniqueName();
    await Promise.all(RACERS.map(() => driver.changeRecord(name, (count = 0) => count + 1)));
    expect(await driver.getRecord(name)).toBe(RACERS.length);
  });

  test("records are listed in order, without the removed", async () => {
    const { driver } = subject;
    const prefix = `${uniqueName()}/`;
    await Promise.all(RACERS.map((letter) => driver.changeRecord(prefix + letter, () => letter)));
    await driver.changeRecord(`${prefix}b`, () => undefined);
    expect(await driver.listRecords({ prefix, after: `${prefix}a`, limit: 2 })).toEqual([
      { name: `${prefix}c`, value: "c" },
      { name: `${prefix}d`, value: "d" },
    ]);
  });

  test("racing changes of a bucket's settings all count, until it is gone", async () => {
    const { driver, bucket } = subject;
    const add = (name) => driver.updateBucket(bucket, ({ metadata }) => ({ metadata: { ...metadata, [name]: "1" } }));
    await driver.findBucket(bucket.name, bucket.account);
    await Promise.all(RACERS.map(add));
    const { settings, created } = await driver.findBucket(bucket.name, bucket.account);
    expect([Object.keys(settings.metadata).sort(), created]).toEqual([RACERS, bucket.created]);
    await driver.deleteBucket(bucket);
    await rejectsWith(add("late"), "NoSuchBucket");
  });

  test("an account's usage covers its containers, whatever their names", async () => {
    const { driver } = subject;
    const account = uniqueName();
    const names = ["\u0001\n", " a+b%2F?#<&>\\ ", ".", "..", "é".repeat(128)];
    for (const name of names) {
      const bucket = await newBucket(driver, { account, name, exclusive: false });
      expect(await driver.findBucket(name, account)).toEqual(bucket);
      await put(driver, { bucket, key: "k" }, "abc");
    }
    const listed = await driver.listBuckets(account, { prefix: "", after: "", limit: 10_000 });
    expect(listed.map(({ name }) => name)).toEqual(names);
    expect(await driver.accountUsage(account)).toEqual({ buckets: 5, objects: 5, bytes: 15 });
    expect(await driver.accountUsage(uniqueName())).toEqual({ buckets: 0, objects: 0, bytes: 0 });
  });
}
