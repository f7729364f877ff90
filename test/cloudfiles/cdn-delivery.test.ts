import { createHash } from "node:crypto";
import type { S3 } from "@aws-sdk/client-s3";
import { describe, expect, test, vi } from "vitest";
import { type Cdn, cdnOf, enable, visit } from "../support/cdn.js";
import { type CloudFiles, escapePath, linesOf, login, useCloudFiles } from "../support/cloud-files.js";
import { sdk } from "../support/s3.js";
import { OTHER_KEY } from "../support/server.js";

let files: CloudFiles;
let cdn: Cdn;
let s3: S3;
useCloudFiles(
  (client, { url }) => {
    s3 = sdk(url);
    files = client;
    cdn = cdnOf(client);
  },
  { cdn: { logFlushSeconds: 1 } },
);

test("section 2.7 and example 7.6: URLs can be made first, and serve with no token", async () => {
  const { headers } = await cdn("PUT", "/photos", { "x-ttl": "86400" });
  expect((await visit(`${headers["x-cdn-uri"]}/wow1.jpg`)).status).toBe(404);
  await files.container([], "photos");
  const stored = { "cache-control": "no-cache", "x-object-meta-note": "ours", "access-control-allow-origin": "*" };
  await files.put("/photos/wow1.jpg", { "content-type": "image/jpeg", ...stored }, "picture");

  for (const name of ["x-cdn-uri", "x-cdn-ssl-uri", "x-cdn-streaming-uri"]) {
    const reply = await visit(`${headers[name]}/wow1.jpg?v=2`);
    expect(reply).toMatchObject({ status: 200, text: "picture" });
    expect(reply.headers).toMatchObject({
      "cache-control": "max-age=86400, public",
      "content-type": "image/jpeg",
      "content-length": "7",
      "access-control-allow-origin": "*",
      etag: createHash("md5").update("picture").digest("hex"),
    });
    expect(Math.abs(Date.parse(reply.headers.expires) - Date.now() - 86_400_000)).toBeLessThan(30_000);
    expect(Object.values(reply.headers)).not.toContain("ours");
  }
});

test("ranges, conditions, HEAD and odd names", async () => {
  const keys = ["0123456789", "a/../b", "café ?+%", "dir/"];
  const url = await enable(cdn, await files.container(keys));
  for (const key of keys) expect((await visit(`${url}/${escapePath(key)}`)).text).toBe(key);

  const digits = (headers = {}, method = "GET") => visit(`${url}/0123456789`, headers, method);
  const head = await digits({}, "HEAD");
  expect(head).toMatchObject({ status: 200, text: "", headers: { "content-length": "10" } });
  const { etag, "last-modified": modified } = head.headers;
  expect(await digits({ range: "bytes=2-4" })).toMatchObject({ status: 206, text: "234" });
  expect((await digits({ range: "bytes=2-4", "if-range": "stale" })).status).toBe(200);
  expect((await digits({ range: "bytes=10-" })).status).toBe(416);
  const unchanged = { status: 304, headers: { "cache-control": "max-age=259200, public" } };
  expect(await digits({ "if-none-match": etag })).toMatchObject(unchanged);
  expect(await digits({ "if-modified-since": modified })).toMatchObject(unchanged);
  expect((await digits({ "if-match": "another" })).status).toBe(412);
});

test("there is no listing, no write, and nothing of a disabled container", async () => {
  const container = await files.container(["a"]);
  const url = await enable(cdn, container);
  const hidden = { status: 404, text: "Not found.", headers: { "cache-control": "no-store" } };
  for (const path of ["", "/", "/?format=json", "/missing", "0/a"])
    expect(await visit(url + path)).toMatchObject(hidden);
  expect((await visit(`${url}/a`, {}, "DELETE")).status).toBe(405);

  await cdn("POST", container, { "x-cdn-enabled": "False" });
  await vi.waitFor(async () => expect(await visit(`${url}/a`)).toMatchObject(hidden), { timeout: 10_000 });
  expect(await enable(cdn, container)).toBe(url);
  expect((await visit(`${url}/a`)).text).toBe("a");
});

test("enabling a name does not publish another account's container of that name", async () => {
  const container = await files.container(["a"]);
  const url = await enable(cdnOf(await login(files.origin, OTHER_KEY)), container);
  expect((await visit(`${url}/a`)).status).toBe(404);
});

test("a large object is served only while its segments are public too", async () => {
  const segments = await files.container(["s1", "s2"]);
  const container = await files.container();
  const url = await enable(cdn, container);
  await files.put(`${container}/dynamic`, { "x-object-manifest": `${segments.slice(1)}/s` }, "");
  const list = JSON.stringify([{ path: `${segments}/s1` }, { path: `${segments}/s2` }]);
  expect((await files.put(`${container}/static?multipart-manifest=put`, {}, list)).status).toBe(201);

  const paths = ["dynamic", "static", "static?multipart-manifest=get"];
  for (const path of paths) expect(await visit(`${url}/${path}`)).toMatchObject({ status: 404, text: "Not found." });
  await enable(cdn, segments);
  for (const path of paths) expect((await visit(`${url}/${path}`)).text).toBe("s1s2");
  expect((await visit(`${url}/dynamic`, { range: "bytes=1-2" })).text).toBe("1s");
});

test("no cache may keep an object past its expiry", async () => {
  const container = await files.container();
  const url = await enable(cdn, container);
  await files.put(`${container}/brief`, { "x-delete-after": "100" }, "x");
  const deleteAt = Number((await files.head(`${container}/brief`)).headers["x-delete-at"]) * 1000;
  const { headers } = await visit(`${url}/brief`);
  expect(headers["cache-control"]).toMatch(/^max-age=(\d\d|100), public$/);
  expect(Date.parse(headers.expires)).toBeLessThanOrEqual(deleteAt);
});

test("X-Log-Retention stores the deliveries of that container in the account", async () => {
  const [quiet, logged] = [await files.container(["a"]), await files.container(["abc"])];
  await visit(`${await enable(cdn, quiet)}/a`);
  const url = await enable(cdn, logged, { "x-log-retention": "True" });
  await visit(`${url}/abc`, { "user-agent": 'a "quoted" agent' });

  const [name] = await vi.waitFor(
    async () => {
      const listing = await files.get("/.CDN_ACCESS_LOGS");
      expect(listing.status).toBe(200);
      expect(linesOf(listing)).toEqual([expect.stringMatching(`^${logged.slice(1)}/\\d{4}/\\d\\d/\\d\\d/`)]);
      return linesOf(listing);
    },
    { timeout: 15_000 },
  );
  const { text } = await files.get(`/.CDN_ACCESS_LOGS/${name}`);
  expect(text.replace(/\[\d\d\/\w{3}\/\d{4}(:\d\d){3} \+0000\]/, "TIME")).toBe(
    `127.0.0.1 - - TIME "GET ${new URL(url).pathname}/abc HTTP/1.1" 200 3 "-" "a \\x22quoted\\x22 agent"\n`,
  );
});

describe("deleting a container", () => {
  test.each([
    ["Cloud Files", (box: string) => files.delete(box)],
    ["bulk delete", (box: string) => files.post("?bulk-delete", {}, box)],
    ["S3", (box: string) => s3.deleteBucket({ Bucket: box.slice(1) })],
  ])("by %s ends its publication, until the next one is enabled", async (_, remove) => {
    const box = await files.container();
    const url = await enable(cdn, box);
    await remove(box);
    expect((await cdn("HEAD", box)).headers["x-cdn-enabled"]).toBe("False");
    await files.container(["private"], box.slice(1));
    expect((await visit(`${url}/private`)).status).toBe(404);
    expect((await cdn("DELETE", box)).status).toBe(204);
    expect((await visit(`${await enable(cdn, box)}/private`)).status).toBe(200);
  });

  test("that is not empty, or another account's of that name, leaves it public", async () => {
    const box = await files.container(["kept"]);
    const url = await enable(cdn, box);
    expect((await files.delete(box)).status).toBe(409);
    expect((await files.put(box)).status).toBe(202);
    const other = await login(files.origin, OTHER_KEY);
    await other.put(box);
    expect((await other.delete(box)).status).toBe(204);
    expect((await visit(`${url}/kept`)).text).toBe("kept");
  });
});
