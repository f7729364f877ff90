import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { type CloudFiles, linesOf, login, request, useCloudFiles } from "../support/cloud-files.js";

const TESTER = { id: "test:tester", secret: "testing" };
const DIGITS = "0123456789";

let client: CloudFiles;
let box: string;
useCloudFiles(
  async (root) => {
    client = root;
    box = await client.container();
    await client.put(`${box}/digits`, { "content-type": "text/x-digits" }, DIGITS);
  },
  { accounts: [{ name: "test", keys: [TESTER] }] },
);

test("a user may be named account:user", async () => {
  expect((await login(client.origin, TESTER)).accountPath).toBe("/v1/test");
});

test("a 401 names the account as its realm, escaped", async () => {
  const reply = await request(client.origin, "GET", "/v1/a%22%0Ab");
  expect([reply.status, reply.headers["www-authenticate"]]).toEqual([401, 'Swift realm="a%22%0Ab"']);
});

test.each([
  ["/v1", 412, "Bad URL"],
  ["/v1/root/%FF", 412, "Invalid UTF8 or contains NULL"],
  ["//v1/root", 404, "Nothing is served at this path."],
])("the path %s gets %i", async (path, status, text) => {
  expect(await request(client.origin, "GET", path, { "x-auth-token": client.token })).toMatchObject({ status, text });
});

test("a range may have spaces", async () => {
  expect(await client.get(`${box}/digits`, { range: "BYTES = 1 - 3" })).toMatchObject({ status: 206, text: "123" });
});

test("several ranges come as parts, without those outside the object", async () => {
  const { status, headers, text } = await client.get(`${box}/digits`, { range: "bytes=0-1,20-30,-3" });
  const boundary = headers["content-type"].replace("multipart/byteranges;boundary=", "");
  const part = (range, bytes) =>
    `--${boundary}\r\nContent-Type: text/x-digits\r\nContent-Range: bytes ${range}/10\r\n\r\n${bytes}\r\n`;
  expect([status, text]).toEqual([206, `${part("0-1", "01")}${part("7-9", "789")}--${boundary}--`]);
});

test.each([
  ["all outside", { range: "bytes=10-11,20-" }, 416],
  ["the whole four times", { range: "bytes=0-,0-,0-,0-" }, 416],
  ["one malformed", { range: "bytes=0-1,x" }, 200],
  ["a stale If-Range", { range: "bytes=0-1,3-4", "if-range": '"other"' }, 200],
  ["a failed condition", { range: "bytes=0-1,3-4", "if-match": "other" }, 412],
])("several ranges, %s", async (_, headers, status) => {
  expect((await client.get(`${box}/digits`, headers)).status).toBe(status);
});

test("a copy takes one range", async () => {
  const copy = (range) => client.copy(`${box}/digits`, { destination: `${box}/piece`, range });
  expect((await copy("bytes=2-4")).headers.etag).toBe(createHash("md5").update("234").digest("hex"));
  for (const [range, status] of [
    ["bytes=10-", 416],
    ["bytes=0-1,3-4", 400],
    ["lines=1", 400],
  ]) {
    expect((await copy(range)).status).toBe(status);
  }
  expect((await client.get(`${box}/piece`)).text).toBe("234");
});

test("X-Fresh-Metadata keeps only the content type", async () => {
  await client.put(
    `${box}/old`,
    { "content-type": "a/b", "content-disposition": "inline", "x-object-meta-a": "1" },
    "x",
  );
  await client.copy(`${box}/old`, { destination: `${box}/fresh`, "x-fresh-metadata": "true" });
  const { headers } = await client.head(`${box}/fresh`);
  expect([headers["content-type"], headers["content-disposition"], headers["x-object-meta-a"]]).toEqual([
    "a/b",
    undefined,
    undefined,
  ]);
});

test("a transfer coding other than chunked is refused", async () => {
  const reply = await client.put(`${box}/coded`, { "transfer-encoding": "gzip,chunked" }, "x");
  expect([reply.status, (await client.head(`${box}/coded`)).status]).toEqual([501, 404]);
});

test("a container's time follows its own writes, and not its objects'", async () => {
  const path = await client.container();
  const listed = async () => {
    const [entry] = JSON.parse((await client.get(`?format=json&prefix=${path.slice(1)}`)).text);
    return Date.parse(`${entry.last_modified}Z`);
  };
  const created = await listed();
  await client.put(`${path}/object`, {}, "x");
  expect(await listed()).toBe(created);
  await expect.poll(Date.now).toBeGreaterThan(created);
  await client.post(path, { "x-container-meta-a": "1" });
  const changed = await listed();
  expect(changed).toBeGreaterThan(created);
  expect(Date.parse((await client.head(path)).headers["last-modified"])).toBe(Math.ceil(changed / 1000) * 1000);
});

test.each([
  "x-container-read",
  "x-versions-location",
  "x-container-sync-to",
  "x-container-meta-quota-bytes",
  "x-storage-policy",
])("%s is refused with a status that clients do not retry", async (name) => {
  const reply = await client.put("/unbuilt", { [name]: "1" });
  expect(reply).toMatchObject({ status: 400, text: expect.stringContaining("not implemented") });
  expect(linesOf(await client.get())).not.toContain("unbuilt");
});

test("the storage policy that /info lists may be named", async () => {
  const [{ name }] = JSON.parse((await request(client.origin, "GET", "/info")).text).swift.policies;
  expect((await client.put("/with-policy", { "x-storage-policy": name })).status).toBe(201);
  expect((await client.head("/with-policy")).headers["x-storage-policy"]).toBe(name);
});

test("a matching If-Match does not overrule If-Unmodified-Since", async () => {
  const { etag } = (await client.head(`${box}/digits`)).headers;
  const reply = await client.get(`${box}/digits`, {
    "if-match": etag,
    "if-unmodified-since": new Date(0).toUTCString(),
  });
  expect([reply.status, reply.headers.etag]).toEqual([412, etag]);
});

test("a delete under X-If-Delete-At is refused, not carried out", async () => {
  expect((await client.delete(`${box}/digits`, { "x-if-delete-at": "1" })).status).toBe(400);
  expect((await client.get(`${box}/digits`)).text).toBe(DIGITS);
});

test("a copy from another account is refused before anything is looked up", async () => {
  expect((await client.put("/missing/copy", { "x-copy-from": "a/b", "x-copy-from-account": "test" })).status).toBe(403);
});
