// Section 6.2 of the Cloud Files guide. A number in a title is that of the guide's example.
import { randomBytes } from "node:crypto";
import { beforeEach, expect, test } from "vitest";
import {
  type CloudFiles,
  linesOf,
  request,
  secondsFromNow,
  signedFields,
  useCloudFiles,
} from "../support/cloud-files.js";
import { MIB, md5 } from "../support/s3.js";

const REDIRECT = "https://myserver.com/some-page";

let client: CloudFiles, box: string;
useCloudFiles(async (session) => {
  client = session;
  expect((await client.post("", { "x-account-meta-temp-url-key": "mykey" })).status).toBe(204);
});
beforeEach(async () => {
  box = await client.container();
});

const file = (name, body: any = name, type = "text/plain") => new File([body], name, { type });
const sign = (terms = {}, prefix = "", key = "mykey", digest = "sha1") =>
  signedFields(key, client.accountPath + box + prefix, terms, digest);
const names = async () => linesOf(await client.get(box));

/** Posts a form with no token. `cut` is the number of bytes to leave off its end. */
async function submit(entries, { prefix = "", cut = 0 } = {}) {
  const form = new FormData();
  for (const [name, value] of Array.isArray(entries) ? entries : Object.entries(entries)) form.append(name, value);
  const encoded = new Response(form);
  const body = Buffer.from(await encoded.arrayBuffer());
  const headers = { "content-type": encoded.headers.get("content-type") };
  return request(
    client.origin,
    "POST",
    client.accountPath + box + prefix,
    headers,
    body.subarray(0, body.length - cut),
  );
}

test("6.3 to 6.5: files are stored under the prefix, and the browser is redirected", async () => {
  const prefix = "/object_prefix";
  const large = randomBytes(3 * MIB);
  const files = { file1: file("café.png", large, "image/png"), file2: file("empty", "") };
  const reply = await submit({ ...sign({ redirect: REDIRECT }, prefix), ...files }, { prefix });
  expect([reply.status, reply.headers.location]).toEqual([303, `${REDIRECT}?status=201&message=`]);
  expect(await names()).toEqual(["object_prefixcafé.png", "object_prefixempty"]);
  const { bytes, headers } = await client.get(`${box}/object_prefixcaf%C3%A9.png`);
  expect([md5(bytes), headers.etag, headers["content-type"]]).toEqual([md5(large), md5(large), "image/png"]);
});

test.each(["sha1", "sha256", "sha512"])("with no redirect the reply is the status (%s)", async (digest) => {
  expect((await submit({ ...sign({}, "", "mykey", digest), file1: file("a") })).status).toBe(201);
  expect((await client.get(`${box}/a`)).text).toBe("a");
});

test("a container's key signs too", async () => {
  await client.post(box, { "x-container-meta-temp-url-key-2": "boxed" });
  expect((await submit({ ...sign({}, "", "boxed"), file1: file("a") })).status).toBe(201);
});

test("the redirect keeps its query and fragment, and stays text", async () => {
  const reply = await submit({ ...sign({ redirect: `${REDIRECT}?q="é"<b>#top` }), file1: file("a") });
  expect(reply.headers.location).toBe(`${REDIRECT}?q="%C3%A9"<b>&status=201&message=#top`);
  expect(reply.text).toContain("&quot;&lt;b&gt;&amp;status");
});

test.each([10, 2 * MIB])(
  "a file may have max_file_size bytes (%i), and a larger one replaces nothing",
  async (size) => {
    const fields = sign({ redirect: REDIRECT, max_file_size: size });
    const fitting = randomBytes(size);
    const reply = await submit({ ...fields, file1: file("a", fitting), file2: file("a", randomBytes(size + 1)) });
    expect(reply.headers.location).toBe(`${REDIRECT}?status=400&message=max_file_size%20exceeded`);
    expect(md5((await client.get(`${box}/a`)).bytes)).toBe(md5(fitting));
  },
);

test("a max_file_size above the largest object does not spoil the form", async () => {
  expect((await submit({ ...sign({ max_file_size: 2 ** 40 }), file1: file("a") })).status).toBe(201);
});

test("files past max_file_count are refused, whatever later fields say", async () => {
  const fields = Object.entries(sign({ max_file_count: 1 }));
  const reply = await submit([...fields, ["file1", file("a")], ["max_file_count", "9"], ["file2", file("b")]]);
  expect([reply.status, reply.text]).toEqual([400, expect.stringContaining("max file count exceeded")]);
  expect(await names()).toEqual(["a"]);
});

test("x_delete_at and x_delete_after set the expiry of the files that follow", async () => {
  const deleteAt = secondsFromNow(3600);
  await submit({ ...sign(), x_delete_at: deleteAt, file1: file("at") });
  await submit({ ...sign(), x_delete_after: 3600, file1: file("after") });
  expect((await client.head(`${box}/at`)).headers["x-delete-at"]).toBe(String(deleteAt));
  expect(Number((await client.head(`${box}/after`)).headers["x-delete-at"])).toBeCloseTo(deleteAt, -2);
});

test.each([
  ["a wrong key", () => sign({ redirect: REDIRECT }, "", "wrong"), 401, /signature/i],
  ["another prefix", () => sign({}, "/mine"), 401, /signature/i],
  ["an altered limit", () => ({ ...sign(), max_file_count: 11 }), 401, /signature/i],
  ["an altered redirect", () => ({ ...sign(), redirect: REDIRECT }), 401, /signature/i],
  ["no fields", () => ({}), 401, /signature/i],
  ["a past expiry", () => sign({ expires: secondsFromNow(-1) }), 401, /expired/i],
  ["a limit that is no number", () => sign({ max_file_size: "big" }), 400, /max_file_size/],
  ["a bad x_delete_at", () => ({ ...sign(), x_delete_at: "soon" }), 400, /delete.at/i],
  ["a line break in the type", () => ({ ...sign(), "content-type": "a\r\nb: c" }), 400, /content-type/],
  ["a huge field", () => ({ ...sign(), note: "x".repeat(100_000) }), 400, /text fields/],
])("a form with %s stores nothing", async (_, fields, status, cause) => {
  const reply = await submit({ ...fields(), file1: file("a") });
  expect([reply.status, reply.text]).toEqual([status, expect.stringMatching(cause)]);
  expect(await names()).toEqual([]);
});

test.each([1000, 2 * MIB])("a file of %i bytes that is cut short is not stored", async (size) => {
  expect((await submit({ ...sign(), file1: file("a", randomBytes(size)) }, { cut: 500 })).status).toBe(400);
  expect(await names()).toEqual([]);
});

test("no file, a name that is too long and a missing container are reported", async () => {
  expect(await submit(sign())).toMatchObject({ status: 400, text: expect.stringContaining("no files") });
  expect((await submit({ ...sign(), file1: file("n".repeat(1025)) })).status).toBe(400);
  box = "/missing";
  expect((await submit({ ...sign(), file1: file("a") })).status).toBe(404);
});
