import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fromIterable, readWhole } from "../../dist/src/base/bytes.js";
import { digestsOf } from "../../dist/src/base/digests.js";
import { authenticate } from "../../dist/src/s3/auth/authenticate.js";
import { storedEncoding } from "../../dist/src/s3/body/checksums.js";
import { readDocument, requestPayload } from "../../dist/src/s3/body/payload.js";
import { check } from "../base/seeded.js";
import { awsChunked, signV4 } from "../support/raw.js";

const KEY = { id: "KEY", secret: "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY" };
const NOW = Date.UTC(2013, 4, 24);
const SIGNED = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD";
const SIGNED_TRAILER = `${SIGNED}-TRAILER`;
const UNSIGNED_TRAILER = "STREAMING-UNSIGNED-PAYLOAD-TRAILER";
const KINDS = [SIGNED, SIGNED_TRAILER, UNSIGNED_TRAILER];
const CHUNKS = [Buffer.from("0\r\n\r\nfirst"), Buffer.from("second\r\n")];

function upload(kind, chunks, extra = {}) {
  const whole = Buffer.concat(chunks);
  const trailer =
    kind === SIGNED ? undefined : `x-amz-checksum-sha1:${createHash("sha1").update(whole).digest("base64")}`;
  const headers = {
    "transfer-encoding": "chunked",
    "x-amz-content-sha256": kind,
    "x-amz-decoded-content-length": String(whole.length),
    "x-amz-trailer": trailer?.split(":")[0],
    ...extra,
  };
  const signed = signV4("http://localhost", KEY, { method: "PUT", path: "/bucket/key", headers, now: NOW });
  return {
    signed,
    whole,
    framed: awsChunked(chunks, { signed: kind === UNSIGNED_TRAILER ? undefined : signed, trailer }),
  };
}

/** Like a socket, it overwrites each piece once the next is asked for. */
async function* arriving(framed, cuts) {
  let start = 0;
  for (const end of [...cuts.toSorted((left, right) => left - right), framed.length]) {
    const piece = Buffer.from(framed.subarray(start, end));
    yield piece;
    piece.fill(0);
    start = end;
  }
}

function received({ signed, framed }, cuts = []) {
  const headers = Object.fromEntries(Object.entries(signed.headers).filter(([, value]) => value !== undefined));
  const request = { method: "PUT", path: signed.path, query: "", headers, body: fromIterable(arriving(framed, cuts)) };
  return [request, authenticate(request, { query: new Map(), findKey: () => KEY, now: NOW })];
}

async function decoded(sent, cuts = [], maxSize = 2 ** 30) {
  const payload = requestPayload(...received(sent, cuts), { maxSize });
  const bytes = await readWhole(payload.body, 2 ** 30);
  payload.verify(await digestsOf(bytes, payload.digests));
  return bytes;
}

const edited = (sent, from, to) => ({
  ...sent,
  framed: Buffer.from(sent.framed.toString("latin1").replace(from, to), "latin1"),
});

test.each(KINDS)("%s decodes the same when split at any byte", async (kind) => {
  const sent = upload(kind, CHUNKS);
  const everywhere = [...sent.framed.keys()];
  for (const cuts of [everywhere, ...everywhere.map((at) => [at])])
    expect(await decoded(sent, cuts)).toEqual(sent.whole);
});

test("chunks of any size decode under any splits", async () => {
  const size = fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 16_000, max: 70_000 }));
  const chunk = fc.tuple(size, fc.uint8Array({ minLength: 1 })).map(([length, fill]) => Buffer.alloc(length, fill));
  await check(
    fc.asyncProperty(fc.constantFrom(...KINDS), fc.array(chunk), fc.array(fc.nat()), async (kind, chunks, places) => {
      const sent = upload(kind, chunks);
      const cuts = places.map((place) => place % sent.framed.length);
      return (await decoded(sent, cuts)).equals(sent.whole);
    }),
    100,
  );
});

test.each(KINDS)("%s is refused when any byte is changed or the end is cut off", async (kind) => {
  const sent = upload(kind, CHUNKS);
  for (const at of sent.framed.keys()) {
    const flipped = Buffer.from(sent.framed);
    flipped[at] ^= 1;
    await expect(decoded({ ...sent, framed: flipped })).rejects.toHaveProperty("code");
    // Without its last empty line a body that ends in a trailer is still whole.
    if (at === sent.framed.length - 2 && kind !== SIGNED) continue;
    await expect(decoded({ ...sent, framed: sent.framed.subarray(0, at) })).rejects.toHaveProperty("status", 400);
  }
});

test.each([
  [100, 65_536],
  [1, 9 * 2 ** 20],
])("a change in any of %i signed chunks of %i bytes is found before the end", async (count, size) => {
  const chunks = Array.from({ length: count }, (_, index) => Buffer.alloc(size, index));
  const sent = upload(SIGNED, chunks);
  expect((await decoded(sent)).equals(sent.whole)).toBe(true);
  for (const at of [200, sent.framed.length - 200]) {
    const framed = Buffer.from(sent.framed);
    framed[at] ^= 1;
    await expect(decoded({ ...sent, framed })).rejects.toHaveProperty("code", "SignatureDoesNotMatch");
  }
});

test("the chunk signatures are those of the example in S3's reference", async () => {
  const signed = signV4("http://s3.amazonaws.com", KEY, {
    method: "PUT",
    path: "/examplebucket/chunkObject.txt",
    now: NOW,
    headers: {
      "content-encoding": "aws-chunked",
      "content-length": "66824",
      "x-amz-content-sha256": SIGNED,
      "x-amz-decoded-content-length": "66560",
      "x-amz-storage-class": "REDUCED_REDUNDANCY",
    },
  });
  const framed = awsChunked([Buffer.alloc(65_536, "a"), Buffer.alloc(1024, "a")], { signed });
  expect(framed.toString().slice(-68, -4)).toBe("b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9");
  expect((await decoded({ signed, framed })).toString()).toBe("a".repeat(66_560));
});

test("a trailer may end in a bare line feed and an empty line, as minio-go writes it", async () => {
  const sent = edited(upload(SIGNED_TRAILER, CHUNKS), "=\r\nx-amz-trailer", "=\n\r\nx-amz-trailer");
  expect(await decoded(sent)).toEqual(sent.whole);
});

test.each([
  ["no trailer", /x-amz-checksum.*\r\n/, "", "MalformedTrailerError"],
  ["a trailer not announced", /\r\n$/, "x-amz-meta-a:b\r\n\r\n", "MalformedTrailerError"],
  ["endless empty lines", /$/, "\r\n".repeat(100), "MalformedTrailerError"],
  ["an endless line", /^/, "0".repeat(5000), "IncompleteBody"],
])("a body with %s is refused", async (_, from, to, code) => {
  await expect(decoded(edited(upload(UNSIGNED_TRAILER, CHUNKS), from, to))).rejects.toHaveProperty("code", code);
});

test("the size limit holds whether or not the length is announced", async () => {
  for (const extra of [{}, { "x-amz-decoded-content-length": undefined }]) {
    const sent = upload(UNSIGNED_TRAILER, CHUNKS, extra);
    const limit = sent.whole.length;
    expect(await decoded(sent, [], limit)).toEqual(sent.whole);
    expect(await readDocument(...received(sent), { limit })).toEqual(sent.whole);
    await expect(decoded(sent, [], limit - 1)).rejects.toHaveProperty("code", "EntityTooLarge");
    const document = readDocument(...received(sent), { limit: limit - 1 });
    await expect(document).rejects.toHaveProperty("code", "MaxMessageLengthExceeded");
  }
});

test.each([
  ["aws-chunked", undefined],
  ["gzip, aws-chunked", "gzip"],
  ["AWS-Chunked, deflate, gzip", "deflate, gzip"],
  ["deflate,gzip", "deflate,gzip"],
])("the coding %j is stored as %j", (sent, stored) => expect(storedEncoding(sent)).toBe(stored));
