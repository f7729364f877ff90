import { randomBytes } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, describe, expect, test } from "vitest";
import { traits } from "../support/backend.js";
import { download, etagOf, MIB, md5, outcome, readText, uploadParts, useServer } from "../support/s3.js";
import { s3curl } from "../support/s3curl.js";

const PAST = new Date("2020-02-03T04:05:06Z");
const TAG = etagOf("body");
const WRONG = etagOf("something else");
const FAILED = "412 PreconditionFailed";

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url, Bucket } = session));

describe("reads and copies", () => {
  const Key = "source";
  let modified: Date | undefined;
  beforeAll(async () => {
    await s3.putObject({ Bucket, Key, Body: "body" });
    modified = (await s3.headObject({ Bucket, Key })).LastModified;
  });

  test.each([
    [{ IfMatch: TAG }, "200"],
    [{ IfMatch: "*" }, "200"],
    [{ IfMatch: `${WRONG}, ${TAG}` }, "200"],
    [{ IfMatch: WRONG }, FAILED],
    [{ IfNoneMatch: TAG }, "304"],
    [{ IfNoneMatch: "*" }, "304"],
    [{ IfNoneMatch: WRONG }, "200"],
    [{ IfModifiedSince: PAST }, "200"],
    [{ IfModifiedSince: "its own date" }, "304"],
    [{ IfUnmodifiedSince: PAST }, FAILED],
    [{ IfUnmodifiedSince: "its own date" }, "200"],
    [{ IfMatch: TAG, IfUnmodifiedSince: PAST }, "200"],
    [{ IfNoneMatch: TAG, IfModifiedSince: PAST }, "304"],
    [{ IfMatch: WRONG, IfNoneMatch: TAG }, FAILED],
  ])("%j gives %s", async (given, expected) => {
    const conditions = (prefix = "") =>
      Object.fromEntries(
        Object.entries(given).map(([name, value]) => [prefix + name, value === "its own date" ? modified : value]),
      );
    expect(await outcome(download(s3, { Bucket, Key, ...conditions() }))).toBe(expected);
    expect(await outcome(s3.headObject({ Bucket, Key, ...conditions() }))).toBe(expected.slice(0, 3));
    const copy = s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/${Key}`, ...conditions("CopySource") });
    expect(await outcome(copy)).toBe(expected === "200" ? "200" : FAILED);
  });

  test("304 names the ETag and has no body", async () => {
    const reply = await s3curl(url, `GET /${Bucket}/${Key}`, { headers: { "If-None-Match": TAG } });
    expect([reply.status, reply.headers.etag, reply.text]).toEqual([304, TAG, ""]);
  });

  test("a date may have a one-digit day; one that is no date is ignored", async () => {
    const since = (date) => s3curl(url, `GET /${Bucket}/${Key}`, { headers: { "If-Unmodified-Since": date } });
    expect((await since("Mon, 3 Feb 2020 04:05:06 GMT")).outcome).toBe(FAILED);
    expect((await since("whenever")).outcome).toBe("200");
  });

  test("a stale If-Range gives the whole object", async () => {
    const ranged = (tag) => s3curl(url, `GET /${Bucket}/${Key}`, { headers: { Range: "bytes=0-1", "If-Range": tag } });
    expect([(await ranged(TAG)).text, (await ranged(WRONG)).text]).toEqual(["bo", "body"]);
  });
});

describe.each([
  ["a PUT", (Key, text, conditions) => s3.putObject({ Bucket, Key, Body: text, ...conditions })],
  [
    "a copy",
    async (Key, text, conditions) => {
      await s3.putObject({ Bucket, Key: "staged", Body: text });
      return s3.copyObject({ Bucket, Key, CopySource: `${Bucket}/staged`, ...conditions });
    },
  ],
  [
    "a completed upload",
    async (Key, text, conditions) =>
      s3.completeMultipartUpload({ ...(await uploadParts(s3, { Bucket, Key }, [text])), ...conditions }),
  ],
])("%s", (name, write) => {
  if (name === "a completed upload" && !traits.conditionalCompletion) {
    test("under a condition that the backend would ignore is refused", async () => {
      expect(await outcome(write(name, "new", { IfNoneMatch: "*" }))).toBe("501 NotImplemented");
      await s3.putObject({ Bucket, Key: name, Body: "body" });
      expect(await outcome(write(name, "new", { IfMatch: TAG }))).toBe("501 NotImplemented");
      expect(await outcome(write(name, "new", { IfMatch: WRONG }))).toBe(FAILED);
      expect(await readText(s3, Bucket, name)).toBe("body");
    });
    return;
  }

  test("under If-None-Match only creates", async () => {
    const Key = `${name} creates`;
    expect(await outcome(write(Key, "first", { IfNoneMatch: "*" }))).toBe("200");
    expect(await outcome(write(Key, "second", { IfNoneMatch: "*" }))).toBe(FAILED);
    expect(await readText(s3, Bucket, Key)).toBe("first");
    await s3.deleteObject({ Bucket, Key });
    expect(await outcome(write(Key, "third", { IfNoneMatch: "*" }))).toBe("200");
  });

  test("under If-Match only replaces what the client saw", async () => {
    const Key = `${name} replaces`;
    expect(await outcome(write(Key, "new", { IfMatch: TAG }))).toBe("404 NoSuchKey");
    await s3.putObject({ Bucket, Key, Body: "body" });
    expect(await outcome(write(Key, "new", { IfMatch: WRONG }))).toBe(FAILED);
    expect(await readText(s3, Bucket, Key)).toBe("body");
    const isKept = name !== "a completed upload" || traits.replacingCompletion;
    expect(await outcome(write(Key, "new", { IfMatch: TAG }))).toBe(isKept ? "200" : "501 NotImplemented");
    expect(await readText(s3, Bucket, Key)).toBe(isKept ? "new" : "body");
  });
});

describe.each([100, MIB])("eight racing PUTs of %i bytes", (size) => {
  async function race(Key, conditions) {
    const bodies = Array.from({ length: 8 }, () => randomBytes(size));
    const outcomes = await Promise.all(
      bodies.map((Body) => outcome(s3.putObject({ Bucket, Key, Body, Metadata: { md5: md5(Body) }, ...conditions }))),
    );
    for (const result of outcomes) expect(["200", FAILED, "409 ConditionalRequestConflict"]).toContain(result);
    const { bytes, ETag, Metadata } = await download(s3, { Bucket, Key });
    expect([ETag, Metadata.md5]).toEqual([etagOf(bytes), md5(bytes)]);
    return { stored: md5(bytes), accepted: bodies.filter((_, index) => outcomes[index] === "200").map(md5) };
  }

  test("leave one whole object", async () => {
    const { stored, accepted } = await race(`free-${size}`, {});
    expect(accepted).toHaveLength(8);
    expect(accepted).toContain(stored);
  });

  test("have one winner under If-None-Match", async () => {
    const { stored, accepted } = await race(`lock-${size}`, { IfNoneMatch: "*" });
    expect(accepted).toEqual([stored]);
  });

  test("have one winner under If-Match", async () => {
    await s3.putObject({ Bucket, Key: `swap-${size}`, Body: "body" });
    const { stored, accepted } = await race(`swap-${size}`, { IfMatch: TAG });
    expect(accepted).toEqual([stored]);
  });
});
