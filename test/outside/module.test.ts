import { createHmac, randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { request } from "node:http";
import { CreateBucketCommand, GetObjectCommand, ListBucketsCommand } from "@aws-sdk/client-s3";
import { afterAll, expect, test } from "vitest";
import { ROOT_KEY, scratchFolder, startTestServer } from "../support/server.js";

const on = (module: string, more = {}) => ({ drivers: [{ mine: { type: "module", module, ...more } }] });
const server = await startTestServer({
  ...on("./test/outside/faulty-driver.mjs", { timeoutSeconds: 2, option: { dsn: "hunter2" } }),
  auth: "disabled",
});
afterAll(() => server.close());

const send = (method: string, path: string, body?, headers = {}) => fetch(server.url + path, { method, body, headers });
const read = async (path: string, headers = {}) => (await send("GET", path, undefined, headers)).text();
await send("PUT", "/box");
await send("PUT", "/box/kept", "old", { "x-amz-meta-colour": "red" });

test("large bodies, ranges, metadata and deletes pass through", async () => {
  const bytes = randomBytes(3_000_000);
  expect((await send("PUT", "/box/large", bytes)).status).toBe(200);
  expect(bytes.equals(Buffer.from(await (await send("GET", "/box/large")).arrayBuffer()))).toBe(true);
  expect(await read("/box/kept", { range: "bytes=1-1" })).toBe("l");
  expect((await send("HEAD", "/box/kept")).headers.get("x-amz-meta-colour")).toBe("red");
  for (const status of [204, 204]) expect((await send("DELETE", "/box/large")).status).toBe(status);
  expect(await read("/box/large")).toContain("NoSuchKey");
});

test("a listing is paged and rolled up for a module that does neither", async () => {
  for (const key of ["d/c", "d/a/1", "d/a/2", "d/b"]) await send("PUT", `/box/${key}`, "");
  const page = await read("/box?prefix=d/&delimiter=/&max-keys=2");
  expect(page.match(/>d\/[^<]+/g)?.sort()).toEqual([">d/a/", ">d/b", ">d/b"]);
  expect(page).toContain("<IsTruncated>true");
});

test.each([
  ["throws", 500],
  ["later", 500],
  ["rejects", 500],
  ["twice", 500],
  ["silent", 503],
])("the fault %s fails one request and keeps the state", async (key, status) => {
  expect((await send("GET", `/box/${key}`)).status).toBe(status);
  expect(await read("/box/kept")).toBe("old");
});

test.each([10, 2_000_000])("a wrong digest on %i bytes keeps the old object", async (size) => {
  const reply = await send("PUT", "/box/kept", Buffer.alloc(size), {
    "content-md5": randomBytes(16).toString("base64"),
  });
  expect(await reply.text()).toContain("BadDigest");
  expect(await read("/box/kept")).toBe("old");
});

test("a cut body keeps the old object", async () => {
  const upload = request(`${server.url}/box/kept`, { method: "PUT", headers: { "content-length": 4_000_000 } });
  upload.write(Buffer.alloc(2_000_000), () => upload.destroy());
  await new Promise((resolve) => upload.on("error", resolve));
  await new Promise((resolve) => setTimeout(resolve, 100));
  expect(await read("/box/kept")).toBe("old");
});

test("what the module cannot do is 501", async () => {
  expect((await send("POST", "/box/new?uploads")).status).toBe(501);
  expect((await send("PUT", "/box/new", undefined, { "x-amz-copy-source": "/box/kept" })).status).toBe(501);
  expect((await send("PUT", "/box/kept", "new", { "if-none-match": "*" })).status).toBe(501);
});

test("/~config hides the module's options", async () => {
  const date = new Date().toUTCString();
  const signature = createHmac("sha1", ROOT_KEY.secret).update(`GET\n\n\n${date}\n/~config`).digest("base64");
  const shown = await read("/~config", { date, authorization: `AWS ${ROOT_KEY.id}:${signature}` });
  expect(shown).toContain("faulty-driver.mjs");
  expect(shown).not.toContain("hunter2");
});

test("other accounts stay out of the example driver", async () => {
  const { s3, other, close } = await startTestServer({ ...on("./docs/examples/memory-driver.cjs"), threads: 1 });
  try {
    await s3.send(new CreateBucketCommand({ Bucket: "roots" }));
    expect((await other.send(new ListBucketsCommand())).Buckets ?? []).toEqual([]);
    await expect(other.send(new GetObjectCommand({ Bucket: "roots", Key: "k" }))).rejects.toMatchObject({
      name: "AccessDenied",
    });
    await expect(other.send(new CreateBucketCommand({ Bucket: "others" }))).rejects.toMatchObject({
      name: "NotImplemented",
    });
  } finally {
    await close();
  }
});

test("the FS driver's package export works as an outside module, copies and ranges included", async () => {
  const root = await scratchFolder();
  const { url, close } = await startTestServer({
    ...on("cistern/drivers/fs", { option: { root } }),
    threads: 1,
    auth: "disabled",
  });
  try {
    await fetch(`${url}/box`, { method: "PUT" });
    await fetch(`${url}/box/a`, { method: "PUT", body: "hello" });
    await fetch(`${url}/box/b`, { method: "PUT", headers: { "x-amz-copy-source": "/box/a" } });
    expect(await (await fetch(`${url}/box/b`, { headers: { range: "bytes=-2" } })).text()).toBe("lo");
    expect((await fetch(`${url}/box/b`, { headers: { range: "bytes=9-" } })).status).toBe(416);
  } finally {
    await close();
    await rm(root, { recursive: true, force: true });
  }
});

test("a missing module stops the start with its name", async () => {
  await expect(startTestServer(on("./absent.js"))).rejects.toThrow("./absent.js did not start");
});
