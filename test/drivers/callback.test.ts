import { execFile } from "node:child_process";
import { rm } from "node:fs/promises";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { afterAll, describe, expect, test } from "vitest";
import * as fs from "../../dist/drivers/fs/index.js";
import * as s3 from "../../dist/drivers/s3/index.js";
import { ROOT_KEY, scratchFolder, startTestServer } from "../support/server.js";

const backend = await startTestServer({ threads: 1 });
const root = await scratchFolder();
afterAll(() => Promise.all([backend.close(), rm(root, { recursive: true, force: true })]));

const caller =
  (driver) =>
  (method, ...args) =>
    new Promise((resolve) =>
      driver[method](...args, (code, headers, body, data) =>
        resolve({ code, headers, body, data, error: body?.Error?.Code }),
      ),
    );

describe.each([
  ["fs", () => fs.createDriver({ root: `${root}/a` })],
  ["s3", () => s3.createDriver({ endpoint: backend.url, key: ROOT_KEY.id, secret: ROOT_KEY.secret })],
])("%s", (type, create) => {
  const driver = create();
  const call = caller(driver);
  const put = (key, content, options = {}, length = content.length) =>
    call(
      "file_create",
      "box",
      key,
      options,
      { "content-length": length, "x-amz-meta-a": "1" },
      Readable.from([content]),
    );
  afterAll(() => new Promise((resolve) => driver.close(resolve)));

  test("buckets", async () => {
    for (const code of [200, 200]) expect(await call("container_create", "box", {}, null)).toMatchObject({ code });
    expect(await call("container_create", "B", {}, null)).toMatchObject({ code: 400, error: "InvalidBucketName" });
    expect((await call("container_list")).body.ListAllMyBucketsResult.Buckets.Bucket).toMatchObject([{ Name: "box" }]);
    expect(await call("container_options", "box", {})).toMatchObject({ code: 501 });
    expect(driver.get_config().type).toBe(type);
    expect(JSON.stringify(driver.get_config())).not.toContain(ROOT_KEY.secret);
  });

  test("reads, after writes that were refused", async () => {
    const content = "0123456789".repeat(200_000);
    const { headers } = await put("k", content);
    expect(await put("k", "x", { "content-md5": `${"A".repeat(22)}==` })).toMatchObject({ error: "BadDigest" });
    expect(await put("k", "x", {}, 2)).toMatchObject({ error: "IncompleteBody" });
    expect((await text((await call("file_read", "box", "k", {})).data)) === content).toBe(true);
    const part = await call("file_read", "box", "k", { range: "bytes=2-4", "response-content-type": "a/b" });
    expect(part).toMatchObject({ code: 206, headers: { "content-type": "a/b", "x-amz-meta-a": "1" } });
    expect(await text(part.data)).toBe("234");
    expect(await call("file_read", "box", "k", { "if-none-match": headers.etag })).toMatchObject({ code: 304 });
    for (const options of [{ head: true }, { method: "head" }]) {
      const { code, data } = await call("file_read", "box", "k", options);
      expect([code, Boolean(data)]).toEqual([200, false]);
    }
    expect(await call("file_read", "box", "k", { "if-match": "no" })).toMatchObject({ code: 412, headers: null });
  });

  test("copies, listings and deletes", async () => {
    expect(await call("file_copy", "box", "k", "box", "k", {}, {})).toMatchObject({ code: 400 });
    expect(await call("file_copy", "box", "c", "box", "k", {}, {})).toMatchObject({ code: 200 });
    const { body } = await call("file_list", "box", { "max-keys": 1 });
    expect(body.ListBucketResult).toMatchObject({ IsTruncated: "true", Contents: [{ Key: "c", Size: "2000000" }] });
    expect(await call("container_delete", "box")).toMatchObject({ code: 409, error: "BucketNotEmpty" });
    for (const key of ["c", "k"]) expect(await call("file_delete", "box", key)).toMatchObject({ code: 204 });
    expect(await call("file_delete", "box", "k")).toMatchObject({ code: 404, error: "NoSuchFile" });
    expect(await call("container_delete", "box")).toMatchObject({ code: 204 });
  });
});

test("a failed start comes through the callback", async () => {
  expect(await caller(fs.createDriver())("container_list")).toMatchObject({ code: 503 });
});

test("a script finds only createDriver in each export, and ends after close", async () => {
  const script = `
    import * as fs from "cistern/drivers/fs";
    import * as s3 from "cistern/drivers/s3";
    const driver = fs.createDriver({ root: process.argv[1] });
    driver.container_create("box", {}, null, (code) => driver.close(() => console.log([code, Object.keys(fs), Object.keys(s3)].join())));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script, `${root}/b`]);
  expect(stdout).toBe("200,createDriver,createDriver\n");
});
