// Section 4.3 of the Cloud Files guide. A number in a title is that of the guide's example.
import { randomBytes } from "node:crypto";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { type CloudFiles, linesOf, secondsFromNow, useCloudFiles } from "../support/cloud-files.js";
import { md5 } from "../support/s3.js";

const BODY = randomBytes(512_000);
const ALPHABET = "abcdefghijklmnopqrstuvwxyz0123456789";

let client: CloudFiles, box: string;
useCloudFiles(async (session) => {
  client = session;
  box = await client.container();
});

async function stored(name, headers = {}, body: any = ALPHABET) {
  const reply = await client.put(`${box}/${name}`, headers, body);
  expect(reply.status, reply.text).toBe(201);
  return `${box}/${name}`;
}

const metadataOf = async (path) =>
  Object.fromEntries(
    Object.entries((await client.head(path)).headers)
      .filter(([name]) => name.startsWith("x-object-meta-"))
      .map(([name, value]) => [name.slice("x-object-meta-".length), value]),
  );

describe("writing and reading", () => {
  test("4.32 to 4.35, 7.4: an object comes back with its ETag, type and metadata", async () => {
    const sent = {
      etag: md5(BODY),
      "content-type": "image/jpeg",
      "x-object-meta-pin": "1234",
      "x-object-meta-screenie": "Mel visits Outland",
    };
    expect(await client.put(`${box}/wow1.jpg`, sent, BODY)).toMatchObject({
      status: 201,
      text: "",
      headers: { etag: md5(BODY) },
    });
    const reply = await client.get(`${box}/wow1.jpg`);
    expect([reply.status, md5(reply.bytes)]).toEqual([200, md5(BODY)]);
    expect(reply.headers).toMatchObject({ ...sent, "content-length": "512000" });
    expect(Math.abs(Date.parse(reply.headers["last-modified"]) - Date.now())).toBeLessThan(60_000);
  });

  test.each([
    ["small", "new"],
    ["large", BODY],
  ])("a %s body with a wrong ETag is 422 and replaces nothing", async (name, body) => {
    const path = await stored(name);
    expect((await client.put(path, { etag: md5("other") }, body)).status).toBe(422);
    expect((await client.get(path)).text).toBe(ALPHABET);
  });

  test.each([
    ["no length", "", 411],
    ["a length above 5 GB", `content-length: ${6 * 1024 ** 3}\r\nexpect: 100-continue\r\n`, 413],
  ])("a PUT with %s is refused", async (_, framing, status) => {
    const socket = connect(Number(new URL(client.origin).port), "127.0.0.1");
    const head = `PUT ${client.accountPath}${box}/unframed HTTP/1.1\r\nhost: x\r\nconnection: close\r\n`;
    socket.write(`${head}x-auth-token: ${client.token}\r\n${framing}\r\n`);
    expect(await text(socket)).toMatch(`HTTP/1.1 ${status}`);
  });

  test("4.39: a chunked body", async () => {
    const path = await stored("chunked", { "x-object-meta-pin": "1234" }, [
      "A bunch of data broken up",
      " into chunks.",
    ]);
    expect((await client.get(path)).text).toBe("A bunch of data broken up into chunks.");
  });

  test("a missing Content-Type is guessed from the name", async () => {
    expect((await client.head(await stored("cat.png"))).headers["content-type"]).toBe("image/png");
  });

  test("4.36 to 4.38: a manifest joins its segments, also those that come later", async () => {
    const segment = (number, body) => stored(`object/segments/${number}`, { etag: md5(body) }, body);
    await segment(1, "s");
    await segment(2, "w");
    const headers = {
      "x-object-manifest": `${box.slice(1)}/object/segments`,
      "x-object-meta-pin": "1234",
      "content-type": "text/x-joined",
    };
    const path = await stored("object", headers, "");
    const reply = await client.get(path);
    expect(reply).toMatchObject({ text: "sw", headers: { ...headers, etag: `"${md5(md5("s") + md5("w"))}"` } });
    await segment(3, "ift");
    expect((await client.get(path)).text).toBe("swift");
  });

  test.each([
    ["bytes=-5", "56789", "bytes 31-35/36"],
    ["bytes=10-15", "klmnop", "bytes 10-15/36"],
    ["bytes=32-", "6789", "bytes 32-35/36"],
  ])("Range: %s", async (range, part, contentRange) => {
    const reply = await client.get(await stored("ranged"), { range });
    expect(reply).toMatchObject({ status: 206, text: part, headers: { "content-range": contentRange } });
  });

  test("conditions, and a range past the end", async () => {
    const path = await stored("conditional");
    const { etag, "last-modified": modified } = (await client.head(path)).headers;
    const earlier = new Date(Date.parse(modified) - 5000).toUTCString();
    for (const [name, value, status] of [
      ["if-match", etag, 200],
      ["if-match", "other", 412],
      ["if-none-match", `"${etag}"`, 304],
      ["if-none-match", "other", 200],
      ["if-modified-since", modified, 304],
      ["if-modified-since", earlier, 200],
      ["if-unmodified-since", modified, 200],
      ["if-unmodified-since", earlier, 412],
      ["range", "bytes=36-", 416],
    ]) {
      expect((await client.get(path, { [name]: value })).status, `${name}: ${value}`).toBe(status);
    }
  });

  test("4.45, 4.46: a deleted object is 404 to every method", async () => {
    const path = await stored("deleted");
    expect((await client.delete(path)).status).toBe(204);
    for (const method of ["get", "head", "post", "delete"]) expect((await client[method](path)).status).toBe(404);
  });

  test.each(["delete", "post"])("?bulk-delete works by %s", async (method) => {
    const path = await client.container(["a", "b", "kept"]);
    const names = `${path}/a\n${path}/b\n`;
    const headers = { "content-type": "text/plain", "content-length": names.length, accept: "application/json" };
    expect(JSON.parse((await client[method]("?bulk-delete", headers, names)).text)["Number Deleted"]).toBe(2);
    expect(linesOf(await client.get(path))).toEqual(["kept"]);
  });
});

describe("headers that are kept", () => {
  test.each([
    [
      "4.40",
      {
        origin: "http://storage.clouddrive.com",
        "access-control-allow-credentials": "true",
        "access-control-allow-methods": "GET",
        "access-control-allow-origin": "http://example.com",
        "access-control-expose-headers": "ETag",
        "access-control-max-age": "60",
        "access-control-request-headers": "Range",
        "access-control-request-method": "GET",
      },
    ],
    ["4.41", { "content-type": "video/mp4", "content-encoding": "gzip" }],
    ["4.42", { "content-type": "image/tiff", "content-disposition": "attachment; filename=platmap.tif" }],
    ["4.43", { "content-type": "image/jpeg", "x-delete-at": String(secondsFromNow(3600)) }],
    ["raw UTF-8", { "x-object-meta-place": Buffer.from("café").toString("latin1") }],
  ])("%s: %j", async (_, headers) => {
    const body = gzipSync(ALPHABET);
    expect(await client.get(await stored("kept", headers, body))).toMatchObject({ headers, bytes: body });
  });

  test("4.44: X-Delete-After becomes X-Delete-At", async () => {
    const { headers } = await client.head(await stored("later", { "x-delete-after": "864000" }));
    expect(Number(headers["x-delete-at"])).toBeCloseTo(secondsFromNow(864_000), -2);
  });

  test("4.47 to 4.50: POST replaces all metadata and keeps the bytes", async () => {
    const foods = ["meat", "fruit", "veggie", "dairy"];
    const bacon = Object.fromEntries(foods.map((food) => [`x-object-meta-${food}`, "Bacon"]));
    const path = await stored("menu", { ...bacon, "content-type": "text/plain; charset=UTF-8" }, BODY);
    const unchanged = { etag: md5(BODY), "content-length": "512000", "content-type": "text/plain; charset=UTF-8" };
    expect(await client.head(path)).toMatchObject({ status: 200, headers: { ...bacon, ...unchanged } });

    const reply = await client.post(path, { "x-object-meta-fruit": "Apple", "x-object-meta-veggie": "Carrot" });
    expect(reply.status).toBe(202);
    expect(await metadataOf(path)).toEqual({ fruit: "Apple", veggie: "Carrot" });
    const after = await client.get(path);
    expect([after.headers, md5(after.bytes)]).toMatchObject([unchanged, md5(BODY)]);
  });

  test("POST gives an object a CORS header that it lacks, and only a copy changes one", async () => {
    const [allowed, age] = ["access-control-allow-origin", "access-control-max-age"];
    const path = await stored("cors", { [allowed]: "http://a.test" });
    await client.post(path, { [allowed]: "*", [age]: "60", "content-disposition": "inline" });
    const expected = { [allowed]: "http://a.test", [age]: "60", "content-disposition": "inline" };
    expect((await client.head(path)).headers).toMatchObject(expected);
    await client.copy(path, { destination: path, [allowed]: "*" });
    expect((await client.head(path)).headers).toMatchObject({ ...expected, [allowed]: "*" });
  });

  test("an object keeps an empty metadata value, by PUT, copy and POST", async () => {
    const path = await stored("blank", { "x-object-meta-empty": "", "x-object-meta-full": "1" });
    expect(await metadataOf(path)).toEqual({ empty: "", full: "1" });
    await client.copy(path, { destination: path, "x-object-meta-full": "" });
    expect(await metadataOf(path)).toEqual({ empty: "", full: "" });
    await client.post(path, { "x-object-meta-later": "" });
    expect(await metadataOf(path)).toEqual({ later: "" });
  });
});

describe("copying", () => {
  test.each([
    ["X-Copy-From", (from, to, headers) => client.put(to, { ...headers, "x-copy-from": from })],
    ["COPY", (from, to, headers) => client.copy(from, { ...headers, destination: to })],
  ])("%s merges metadata, can change the type, and needs the container", async (_, copy) => {
    const source = await stored("caf%C3%A9%20a", { "x-object-meta-a": "1", "x-object-meta-b": "2" });
    const target = `${await client.container()}/copy`;
    expect((await copy(source, target, { "x-object-meta-b": "new" })).status).toBe(201);
    expect((await client.get(target)).text).toBe(ALPHABET);
    expect(await metadataOf(target)).toEqual({ a: "1", b: "new" });

    expect((await copy(source, source, { "content-type": "text/html" })).status).toBe(201);
    expect(await client.get(source)).toMatchObject({ text: ALPHABET, headers: { "content-type": "text/html" } });
    expect((await copy(source, "/missing/copy", {})).status).toBe(404);
    expect((await copy(`${box}/missing`, target, {})).status).toBe(404);
  });
});

describe("bad input names its cause and changes nothing", () => {
  const many = (count, value) =>
    Object.fromEntries(Array.from({ length: count }, (_, index) => [`x-object-meta-${index}`, value]));

  test.each([
    ["a long metadata name", { [`x-object-meta-${"n".repeat(129)}`]: "v" }, /128/],
    ["a long metadata value", many(1, "v".repeat(257)), /256/],
    ["too many items", many(91, "v"), /90/],
    ["too much metadata", many(17, "v".repeat(250)), /4096/],
    ["the past X-Delete-At of example 4.43", { "x-delete-at": "1339429105" }, /X-Delete-At/i],
    ["an X-Delete-At that is no number", { "x-delete-at": "soon" }, /X-Delete-At/i],
    ["a negative X-Delete-After", { "x-delete-after": "-1" }, /X-Delete-After/i],
  ])("%s", async (_, headers, cause) => {
    const path = await stored("guarded", { "x-object-meta-old": "1" });
    for (const reply of [await client.put(path, headers, "new"), await client.post(path, headers)]) {
      expect([reply.status, reply.text]).toEqual([400, expect.stringMatching(cause)]);
    }
    expect([(await client.get(path)).text, await metadataOf(path)]).toEqual([ALPHABET, { old: "1" }]);
  });

  test("a name past 1024 bytes, or not in UTF-8", async () => {
    const path = await client.container(["n".repeat(1024)]);
    const long = await client.put(`${path}/${"n".repeat(1025)}`);
    expect([long.status, long.text]).toEqual([400, expect.stringContaining("1024")]);
    const invalid = await client.put(`${path}/caf%E9`);
    expect([invalid.status, invalid.text]).toEqual([412, expect.stringMatching(/UTF-?8/)]);
    expect(linesOf(await client.get(path))).toHaveLength(1);
  });
});
