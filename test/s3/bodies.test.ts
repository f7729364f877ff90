import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { connect } from "node:net";
import { Readable } from "node:stream";
import * as sdk from "@aws-sdk/client-s3";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { awsChunked, blobFiles, send, sha256, signV4 } from "../support/raw.js";
import { ROOT_KEY, startTestServer, type TestServer } from "../support/server.js";

const Bucket = "bodies";
const SIGNED = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD";
const UNSIGNED = "STREAMING-UNSIGNED-PAYLOAD-TRAILER";
const SMALL = randomBytes(300);
const LARGE = randomBytes(3 * 2 ** 20 + 7);
const SIZES = [
  ["small", SMALL],
  ["large", LARGE],
];
let store: TestServer;

beforeAll(async () => {
  store = await startTestServer();
  await store.s3.send(new sdk.CreateBucketCommand({ Bucket }));
  await store.s3.send(new sdk.PutObjectCommand({ Bucket, Key: "kept", Body: "old" }));
});
afterAll(() => store.close());

const base64 = (algorithm, data) => createHash(algorithm).update(data).digest("base64");
const signed = (method, key, headers = {}, query = "") =>
  signV4(store.url, ROOT_KEY, { method, path: `/${Bucket}/${key}`, headers, query });
const get = (key) => send(store.url, signed("GET", key, { "x-amz-checksum-mode": "ENABLED" }));
const plain = (key, body, headers) => ({ ...signed("PUT", key, headers), body });

function chunked(key, bytes, kind, { headers = {}, checksum = base64("sha256", bytes) } = {}) {
  const trailer = kind.endsWith("TRAILER") ? `x-amz-checksum-sha256:${checksum}` : undefined;
  const request = signed("PUT", key, {
    "x-amz-content-sha256": kind,
    "x-amz-decoded-content-length": bytes.length,
    "x-amz-trailer": trailer?.split(":")[0],
    ...headers,
  });
  const chunks = Array.from({ length: Math.ceil(bytes.length / 65_536) }, (_, index) =>
    bytes.subarray(index * 65_536, (index + 1) * 65_536),
  );
  return { ...request, body: awsChunked(chunks, { signed: kind === UNSIGNED ? undefined : request, trailer }) };
}

async function roundTrip(request, bytes) {
  expect(await send(store.url, request)).toMatchObject({ status: 200, text: "" });
  const reply = await get(request.path.split("/")[2]);
  expect(sha256(reply.bytes)).toBe(sha256(bytes));
  return reply.headers;
}

// These come first: they expect a store with no large object in it.
describe("a refused upload changes nothing", () => {
  async function expectUnchanged() {
    if (store.disk) await expect.poll(() => blobFiles(store.disk), { timeout: 10_000 }).toEqual([]);
    expect((await get("kept")).text).toBe("old");
  }
  const sentWith = (headers) => (bytes) => plain("kept", bytes, headers);
  const announcing = (more) => (bytes) =>
    chunked("kept", bytes, UNSIGNED, { headers: { "x-amz-decoded-content-length": bytes.length + more } });
  const damaged = (kind, damage) => (bytes) => {
    const request = chunked("kept", bytes, kind);
    return { ...request, body: damage(request.body) };
  };
  const flip = (fromEnd) => (body) =>
    body.fill(body.at(-fromEnd) ^ 1, body.length - fromEnd, body.length - fromEnd + 1);

  describe.each(SIZES)("when %s", (_, bytes) => {
    test.each([
      ["a wrong Content-MD5", sentWith({ "content-md5": base64("md5", "") }), "400 BadDigest"],
      ["a wrong SHA-256", sentWith({ "x-amz-content-sha256": sha256("") }), "400 XAmzContentSHA256Mismatch"],
      ["a wrong CRC32", sentWith({ "x-amz-checksum-crc32": "AAAAAA==" }), "400 BadDigest"],
      ["a wrong CRC64", sentWith({ "x-amz-checksum-crc64nvme": "AAAAAAAAAAA=" }), "400 BadDigest"],
      [
        "a wrong trailer",
        (body) => chunked("kept", body, UNSIGNED, { checksum: base64("sha256", "") }),
        "400 BadDigest",
      ],
      ["a changed chunk", damaged(SIGNED, flip(90)), "403 SignatureDoesNotMatch"],
      ["a wrong trailer signature", damaged(`${SIGNED}-TRAILER`, flip(6)), "403 SignatureDoesNotMatch"],
      ["no last chunk", damaged(SIGNED, (body) => body.subarray(0, -86)), "400 IncompleteBody"],
      ["fewer bytes than announced", announcing(1), "400 IncompleteBody"],
      ["more bytes than announced", announcing(-1), "400 IncompleteBody"],
    ])("with %s", async (_, build, expected) => {
      const reply = await send(store.url, build(bytes));
      expect(`${reply.status} ${reply.code}`).toBe(expected);
      await expectUnchanged();
    });
  });

  test.each([
    [{ "content-md5": "" }, "InvalidDigest"],
    [{ "content-md5": "c2hvcnQ=" }, "InvalidDigest"],
    [{ "x-amz-content-sha256": "nonsense" }, "InvalidArgument"],
    [{ "x-amz-content-sha256": undefined }, "InvalidRequest"],
    [{ "x-amz-checksum-sha1": "bad" }, "BadDigest"],
    [{ "x-amz-checksum-adler32": "AAAAAA==" }, "InvalidRequest"],
    [{ "x-amz-checksum-crc32": "AAAAAA==", "x-amz-checksum-crc32c": "AAAAAA==" }, "InvalidRequest"],
    [{ "x-amz-sdk-checksum-algorithm": "CRC32" }, "InvalidRequest"],
    [{ "x-amz-trailer": "x-amz-checksum-crc32" }, "InvalidRequest"],
    [{ "content-length": 6 * 2 ** 40 }, "EntityTooLarge"],
  ])("with the headers %j, before the body is in", async (headers, code) => {
    const reply = await send(store.url, plain("kept", "start", { "content-length": 1000, ...headers }));
    expect(reply).toMatchObject({ status: 400, code });
    await expectUnchanged();
  });

  test("with neither a length nor chunking", async () => {
    const lines = Object.entries(signed("PUT", "kept").headers).map(([name, value]) => `${name}: ${value}\r\n`);
    const socket = connect(Number(new URL(store.url).port), "127.0.0.1");
    socket.write(`PUT /${Bucket}/kept HTTP/1.1\r\n${lines.join("")}\r\n`);
    expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 411 /);
    socket.destroy();
    await expectUnchanged();
  });

  test("when the client goes away in the middle", async () => {
    const request = httpRequest(store.url, signed("PUT", "kept", { "content-length": 2 * LARGE.length }));
    const failed = once(request, "error");
    await new Promise((resolve) => request.write(LARGE, resolve));
    if (store.disk) await expect.poll(() => blobFiles(store.disk), { timeout: 10_000 }).toHaveLength(1);
    request.destroy();
    await failed;
    await expectUnchanged();
  });
});

describe.each([...SIZES, ["empty", Buffer.alloc(0)]])("a body that is %s", (_, bytes) => {
  test.each([SIGNED, `${SIGNED}-TRAILER`, UNSIGNED])("is decoded from %s with no Content-Encoding", async (kind) => {
    const headers = await roundTrip(chunked("framed", bytes, kind), bytes);
    expect(headers["content-encoding"]).toBeUndefined();
    if (kind !== SIGNED) expect(headers["x-amz-checksum-sha256"]).toBe(base64("sha256", bytes));
  });

  test.each([bytes.length, undefined])("comes inside HTTP chunking, its decoded length given as %s", async (length) => {
    const request = chunked("nested", bytes, UNSIGNED, { headers: { "x-amz-decoded-content-length": length } });
    await roundTrip({ ...request, body: [request.body.subarray(0, 9), request.body.subarray(9)] }, bytes);
  });

  test("passes Content-MD5, its SHA-256 and a checksum together", async () => {
    const headers = {
      "content-md5": base64("md5", bytes),
      "x-amz-content-sha256": sha256(bytes),
      "x-amz-checksum-sha1": base64("sha1", bytes),
    };
    expect((await roundTrip(plain("plain", bytes, headers), bytes))["x-amz-checksum-sha1"]).toBe(base64("sha1", bytes));
  });
});

test("of gzip, aws-chunked only gzip is kept", async () => {
  const request = chunked("coded", SMALL, SIGNED, { headers: { "content-encoding": "gzip, aws-chunked" } });
  expect((await roundTrip(request, SMALL))["content-encoding"]).toBe("gzip");
});

test.each(["CRC32", "CRC32C", "CRC64NVME", "SHA1", "SHA256"])(
  "the SDK's %s works as header and as trailer",
  async (name) => {
    for (const Body of [LARGE, Readable.from([LARGE])]) {
      const input = { Bucket, Key: name, Body, ContentLength: LARGE.length, ChecksumAlgorithm: name };
      const put = await store.s3.send(new sdk.PutObjectCommand(input));
      // The SDK checks the download against the checksum that comes with it.
      const got = await store.s3.send(new sdk.GetObjectCommand({ Bucket, Key: name, ChecksumMode: "ENABLED" }));
      expect(LARGE.equals(await got.Body.transformToByteArray())).toBe(true);
      expect(got[`Checksum${name}`]).toBeTypeOf("string");
      expect(got[`Checksum${name}`]).toBe(put[`Checksum${name}`]);
    }
  },
);

test("a part gets its upload's checksum, and cannot bring another", async () => {
  const created = new sdk.CreateMultipartUploadCommand({ Bucket, Key: "parts", ChecksumAlgorithm: "SHA1" });
  const query = `partNumber=1&uploadId=${(await store.s3.send(created)).UploadId}`;
  const part = (headers) => send(store.url, { ...signed("PUT", "parts", headers, query), body: SMALL });
  expect((await part({})).headers["x-amz-checksum-sha1"]).toBe(base64("sha1", SMALL));
  expect((await part({ "x-amz-checksum-sha256": base64("sha256", SMALL) })).code).toBe("InvalidRequest");
});

test("DeleteObjects takes a CRC32 in place of Content-MD5, and checks it", async () => {
  await send(store.url, plain("doomed", "x"));
  const body = "<Delete><Object><Key>doomed</Key></Object></Delete>";
  const remove = (crc) => send(store.url, { ...signed("POST", "", { "x-amz-checksum-crc32": crc }, "delete="), body });
  expect((await remove("AAAAAA==")).code).toBe("BadDigest");
  expect((await get("doomed")).status).toBe(200);
  expect((await remove("HTpg1A==")).status).toBe(200);
  expect((await get("doomed")).status).toBe(404);
});
