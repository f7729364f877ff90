// Section 6.1 of the Cloud Files guide. A number in a title is that of the guide's example.
import { describe, expect, test } from "vitest";
import { type CloudFiles, escapePath, hmac, request, secondsFromNow, useCloudFiles } from "../support/cloud-files.js";

const EXPIRES = secondsFromNow(600);
const CAT = "/container/my_cat.jpg";

let client: CloudFiles;
useCloudFiles(async (session) => {
  client = session;
  const keys = { "x-account-meta-temp-url-key": "mykey", "x-account-meta-temp-url-key-2": "second" };
  expect((await client.post("", keys)).status).toBe(204);
  await client.container(["my_cat.jpg", "my_dog.jpg", "other", 'a/café "1".txt'], "container");
});

const sign = (method, path, { key = "mykey", expires = EXPIRES, digest = "sha1" } = {}) =>
  hmac(key, [method, expires, client.accountPath + path], digest);

/** A request with no token. */
function visit(method, path, signature, { query = "", expires = EXPIRES as any, headers = {}, body = undefined } = {}) {
  const target = `${client.accountPath}${escapePath(path)}?temp_url_sig=${signature}&temp_url_expires=${expires}`;
  return request(client.origin, method, target + query, headers, body);
}

const statusOf = async (...args: Parameters<typeof visit>) => (await visit(...args)).status;

describe("signatures", () => {
  test("6.1, 6.2: a signed GET needs no token", async () => {
    expect(await visit("GET", CAT, sign("GET", CAT))).toMatchObject({
      status: 200,
      text: "my_cat.jpg",
      headers: { expires: new Date(EXPIRES * 1000).toUTCString() },
    });
    expect((await visit("GET", CAT, sign("GET", CAT), { headers: { range: "bytes=-3" } })).text).toBe("jpg");
  });

  test.each(["sha1", "sha256", "sha512"])("%s in hex and in base64", async (digest) => {
    const bytes = Buffer.from(sign("GET", CAT, { digest }), "hex");
    const named = (encoding) => `${digest}:${bytes.toString(encoding)}`;
    for (const signature of [bytes.toString("hex"), named("base64"), named("base64url")]) {
      expect(await statusOf("GET", CAT, signature)).toBe(200);
    }
  });

  test("the second key, and an ISO 8601 expiry", async () => {
    const expires = new Date(EXPIRES * 1000).toISOString().replace(".000", "");
    expect(await statusOf("GET", CAT, sign("GET", CAT, { key: "second" }), { expires })).toBe(200);
  });

  test("a signature opens its own method, and HEAD", async () => {
    const path = "/container/uploaded";
    expect(await statusOf("PUT", path, sign("GET", path), { body: "x" })).toBe(401);
    expect(await statusOf("PUT", path, sign("PUT", path), { body: "sent" })).toBe(201);
    for (const method of ["GET", "POST", "DELETE"]) expect(await statusOf(method, path, sign("PUT", path))).toBe(401);
    for (const method of ["GET", "HEAD", "PUT"]) expect(await statusOf("HEAD", path, sign(method, path))).toBe(200);
    expect(await statusOf("COPY", path, sign("COPY", path), { headers: { destination: CAT } })).toBe(401);
    expect((await client.get(path)).text).toBe("sent");
  });

  test("what is altered or expired is 401, with the cause", async () => {
    const past = secondsFromNow(-1);
    for (const [reply, cause] of [
      [visit("GET", "/container/other", sign("GET", CAT)), /signature/],
      [visit("GET", CAT, sign("GET", CAT), { expires: EXPIRES + 1 }), /signature/],
      [visit("GET", CAT, sign("GET", CAT, { key: "" })), /signature/],
      [visit("GET", CAT, sign("GET", CAT, { digest: "md5" })), /signature/],
      [visit("GET", CAT, ""), /signature/],
      [visit("GET", "/missing/x", sign("GET", CAT)), /signature/],
      [visit("GET", CAT, sign("GET", CAT, { expires: past }), { expires: past }), /expired/],
      [visit("GET", CAT, sign("GET", CAT), { expires: "soon" }), /temp_url_expires/],
      [visit("GET", "", sign("GET", "")), /object/],
    ]) {
      expect(await reply).toMatchObject({ status: 401, text: expect.stringMatching(cause as RegExp) });
    }
  });

  test("a prefix signature opens the names that start with it", async () => {
    const signature = hmac("mykey", ["GET", EXPIRES, `prefix:${client.accountPath}/container/my_`]);
    const query = "&temp_url_prefix=my_";
    expect(await statusOf("GET", "/container/my_dog.jpg", signature, { query })).toBe(200);
    expect(await statusOf("GET", "/container/other", signature, { query })).toBe(401);
    expect(await statusOf("GET", "/container/other", signature, { query: "&temp_url_prefix=" })).toBe(401);
  });

  test.each(["inbox/", ""])("6.1.2: a PUT signature for the prefix %j takes any file under it", async (prefix) => {
    const box = await client.container();
    const signature = hmac("mykey", ["PUT", EXPIRES, `prefix:${client.accountPath}${box}/${prefix}`]);
    const options = { query: `&temp_url_prefix=${prefix}`, body: "sent" };
    expect(await statusOf("PUT", `${box}/inbox/a`, signature, options)).toBe(201);
    expect(await statusOf("PUT", `${box}/outside`, signature, options)).toBe(prefix ? 401 : 201);
    expect(await statusOf("PUT", "/container/inbox/a", signature, options)).toBe(401);
    expect((await client.get(`${box}/inbox/a`)).text).toBe("sent");
    // A link for one object is no prefix.
    expect(await statusOf("PUT", `${box}/inbox/a`, sign("PUT", `${box}/inbox/`), { body: "x" })).toBe(401);
  });

  test("6.1.2: a link for a container lists it, hides its metadata, and opens nothing else", async () => {
    const box = await client.container(["a", "b"]);
    await client.post(box, { "x-container-meta-temp-url-key": "own", "x-container-meta-note": "ours" });
    const signature = sign("GET", box, { key: "own" });
    const reply = await visit("GET", box, signature);
    expect(reply).toMatchObject({ status: 200, text: "a\nb\n" });
    expect(Object.keys(reply.headers).filter((name) => name.includes("-meta-"))).toEqual([]);
    expect((await visit("GET", box, signature, { query: "&marker=a" })).text).toBe("b\n");
    expect(await statusOf("HEAD", box, signature)).toBe(204);

    expect(await statusOf("GET", `${box}/a`, signature)).toBe(401);
    for (const method of ["PUT", "POST", "DELETE"]) expect(await statusOf(method, box, sign(method, box))).toBe(401);
    expect(await statusOf("HEAD", box, sign("PUT", box))).toBe(401);
    expect(await statusOf("GET", `${box}/`, sign("GET", `${box}/`))).toBe(401);
    const overPrefix = hmac("mykey", ["GET", EXPIRES, `prefix:${client.accountPath}${box}/`]);
    expect(await statusOf("GET", `${box}/`, overPrefix, { query: "&temp_url_prefix=" })).toBe(401);
  });

  test.each([
    ["127.0.0.1", 200],
    ["127.0.0.0/8", 200],
    ["192.0.2.0/24", 401],
    ["::/0", 401],
    ["127.0.0.0/33", 401],
  ])("a signature for the addresses %s gives %i", async (range, status) => {
    const signature = hmac("mykey", [`ip=${range}`, "GET", EXPIRES, client.accountPath + CAT]);
    expect(await statusOf("GET", CAT, signature, { query: `&temp_url_ip_range=${range}` })).toBe(status);
    expect(await statusOf("GET", CAT, signature)).toBe(401);
  });
});

describe("reach", () => {
  test("a container's key opens that container alone, until it is changed", async () => {
    const box = await client.container(["own"]);
    await client.post(box, { "x-container-meta-temp-url-key": "boxed" });
    await client.put(`${box}/manifest`, { "x-object-manifest": "container/my_cat" });
    const status = (path, key = "boxed") => statusOf("GET", path, sign("GET", path, { key }));
    expect(await status(`${box}/own`)).toBe(200);
    expect(await status(CAT)).toBe(401);
    expect(await status(`${box}/manifest`)).toBe(401);
    expect(await status(`${box}/manifest`, "mykey")).toBe(200);
    await client.post(box, { "x-container-meta-temp-url-key": "changed" });
    await expect.poll(() => status(`${box}/own`), { timeout: 10_000 }).toBe(401);
  });

  test.each([
    { headers: { "x-object-manifest": "container/my_" } },
    { headers: { "x-copy-from": CAT } },
    { query: "&multipart-manifest=put", body: JSON.stringify([{ path: CAT }]) },
  ])("a write cannot point at other objects: %j", async (options) => {
    const path = "/container/pointer";
    expect(await statusOf("PUT", path, sign("PUT", path), options)).toBe(400);
    expect((await client.head(path)).status).toBe(404);
  });

  test("a reader gets the object, never its manifest", async () => {
    const path = "/container/static";
    await client.put(`${path}?multipart-manifest=put`, {}, JSON.stringify([{ path: CAT }]));
    expect((await visit("GET", path, sign("GET", path))).text).toBe("my_cat.jpg");
    expect(await statusOf("GET", path, sign("GET", path), { query: "&multipart-manifest=get" })).toBe(400);
  });

  test("only public metadata is shown", async () => {
    const path = "/container/tagged";
    await client.put(path, { "x-object-meta-pin": "1234", "x-object-meta-public-title": "Cat" });
    for (const method of ["GET", "HEAD"]) {
      const names = Object.keys((await visit(method, path, sign("GET", path))).headers);
      expect(names.filter((name) => name.includes("-meta-"))).toEqual(["x-object-meta-public-title"]);
    }
  });
});

describe("Content-Disposition", () => {
  const dispositionOf = async (path, query = "") =>
    (await visit("GET", path, sign("GET", path), { query })).headers["content-disposition"];

  test.each([
    ["", `attachment; filename="caf%C3%A9 %221%22.txt"; filename*=UTF-8''caf%C3%A9%20%221%22.txt`],
    ["&filename=a%0D%0Ab", `attachment; filename="a%0D%0Ab"; filename*=UTF-8''a%0D%0Ab`],
    ["&inline", "inline"],
    ["&inline&filename=b.txt", `inline; filename="b.txt"; filename*=UTF-8''b.txt`],
  ])("with %j is %s", async (query, expected) => {
    expect(await dispositionOf('/container/a/café "1".txt', query)).toBe(expected);
  });

  test("is the object's own, if it has one", async () => {
    await client.put("/container/map", { "content-disposition": "attachment; filename=platmap.tif" });
    expect(await dispositionOf("/container/map")).toBe("attachment; filename=platmap.tif");
  });
});
