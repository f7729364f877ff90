import { expect, test } from "vitest";
import { type CloudFiles, escapePath, linesOf, login, request, useCloudFiles } from "../support/cloud-files.js";
import { OTHER_KEY } from "../support/server.js";

let swift: CloudFiles;
useCloudFiles((client) => {
  swift = client;
});

// Node frames the body of a DELETE only when told to.
const BULK_HEADERS = { accept: "application/json", "transfer-encoding": "chunked" };
const bulk = async (paths: string[], method = "post") =>
  JSON.parse((await swift[method]("?bulk-delete", BULK_HEADERS, paths.join("\n"))).text);

test.each(["post", "delete"])("%s deletes objects, then the container that they leave empty", async (method) => {
  const keys = ["a", "b/c d", "100%", "voilà"];
  const box = await swift.container(keys);
  const paths = [
    box,
    `${box.slice(1)}/gone`,
    "",
    "/no-container/a",
    ...keys.map((key) => `${box}/${escapePath(key)}\r`),
  ];
  expect(await bulk(paths, method)).toEqual({
    "Number Deleted": 5,
    "Number Not Found": 2,
    "Response Body": "",
    "Response Status": "200 OK",
    Errors: [],
  });
  expect((await swift.head(box)).status).toBe(404);
});

test("a path may be raw UTF-8, cut anywhere between chunks", async () => {
  const box = await swift.container(["voilà", "voil"]);
  const line = Buffer.from(`${box}/voilà`);
  const chunks = [line.subarray(0, -1), line.subarray(-1)];
  expect((await swift.post("?bulk-delete", {}, chunks)).text).toContain("Number Deleted: 1\n");
  expect(linesOf(await swift.get(box))).toEqual(["voil"]);
});

test("a failure is reported in each format, and the rest goes on", async () => {
  const box = await swift.container(["a", "b"]);
  expect(await bulk([box, `${box}/a`])).toMatchObject({
    "Number Deleted": 1,
    "Response Status": "400 Bad Request",
    Errors: [[box, "409 Conflict"]],
  });
  expect((await swift.post("?bulk-delete", {}, box)).text).toContain(`Errors:\n${box}, 409 Conflict\n`);
  expect((await swift.post("?bulk-delete", { accept: "text/xml" }, box)).text).toContain(
    `<errors><object><name>${box}</name><status>409 Conflict</status></object></errors>`,
  );
});

test("another account's objects are not found", async () => {
  const other = await login(swift.origin, OTHER_KEY);
  const box = await other.container(["a"]);
  expect(await bulk([`${box}/a`, box])).toMatchObject({ "Number Deleted": 0, "Number Not Found": 2 });
  expect((await other.get(`${box}/a`)).text).toBe("a");
});

test("a bad list deletes nothing", async () => {
  const path = `${await swift.container(["a"])}/a`;
  const status = async (body, headers = {}) => (await swift.post("?bulk-delete", headers, body)).status;
  expect(await status("")).toBe(400);
  expect(await status(`${path}\n/c/${"x".repeat(5000)}`)).toBe(400);
  expect(await status(`${path}\n/c/%ff`)).toBe(412);
  expect(await status(`${path}\n`.repeat(10_001))).toBe(413);
  expect(await status(path, { "content-type": "application/json" })).toBe(406);
  expect(await status(path, { accept: "image/png" })).toBe(406);
  expect((await swift.get(path)).text).toBe("a");
});

test("/info tells anyone the limit that holds", async () => {
  const info = JSON.parse((await request(swift.origin, "GET", "/info")).text);
  expect(Object.keys(info)).toEqual(["swift", "slo", "dlo", "bulk_delete", "tempurl", "formpost"]);
  const paths = Array.from(
    { length: info.bulk_delete.max_deletes_per_request },
    (_, index) => `/no-container/${index}`,
  );
  expect(await bulk(paths)).toMatchObject({ "Number Not Found": 10_000 });
});
