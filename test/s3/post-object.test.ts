import { createHash, createHmac, randomBytes } from "node:crypto";
import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { describe, expect, test } from "vitest";
import { traits } from "../support/backend.js";
import { download, etagOf, MIB, newBucket, outcome, readText, useServer } from "../support/s3.js";
import { OTHER_KEY, ROOT_KEY } from "../support/server.js";

let url, s3, Bucket;
useServer((session) => ({ url, s3, Bucket } = session));

function formOf(fields, content: any = "content", filename = "a.txt") {
  const form = new FormData();
  for (const [name, value] of Object.entries<any>(fields)) if (value !== undefined) form.append(name, value);
  if (content !== null) form.append("file", new Blob([content]), filename);
  return form;
}

const send = (body, headers = {}, bucket = Bucket) =>
  fetch(`${url}/${bucket}`, { method: "POST", body, headers, redirect: "manual" });

async function result(sending) {
  const reply = await sending;
  return [reply.status, /<Code>(.*)<\/Code>/.exec(await reply.text())?.[1]].join(" ").trim();
}

function signPolicy(document, key = ROOT_KEY) {
  const policy = Buffer.from(typeof document === "string" ? document : JSON.stringify(document)).toString("base64");
  return { AWSAccessKeyId: key.id, policy, signature: createHmac("sha1", key.secret).update(policy).digest("base64") };
}

const expiration = new Date(Date.now() + 3_600_000).toISOString();
const allowing = (...conditions) => signPolicy({ expiration, conditions: [{ bucket: Bucket }, ...conditions] });
const exactly = (fields) => Object.entries(fields).map(([name, value]) => ({ [name]: value }));
const signed = (fields, ...conditions) => ({ ...fields, ...allowing(...exactly(fields), ...conditions) });
const presigned = async (Key, options = {}) => (await createPresignedPost(s3, { Bucket, Key, ...options })).fields;

async function expectRefused(form, expected, Key = "refused") {
  expect(await result(send(form))).toBe(expected);
  expect(await outcome(s3.headObject({ Bucket, Key }))).toBe("404");
}

describe("an upload", () => {
  test.each([0, 5, 3 * MIB])("of %i bytes, signed by the SDK, is stored with its fields", async (size) => {
    const bytes = randomBytes(size);
    const Fields = { "Content-Type": "image/png", "Cache-Control": "no-cache", "x-amz-meta-Size": String(size) };
    const reply = await send(formOf(await presigned(`sdk/${size}`, { Fields }), bytes));
    expect([reply.status, reply.headers.get("etag")]).toEqual([204, etagOf(bytes)]);
    expect(reply.headers.get("location")).toBe(`${url}/${Bucket}/sdk%2F${size}`);
    const stored = await download(s3, { Bucket, Key: `sdk/${size}` });
    expect(stored.bytes.equals(bytes)).toBe(true);
    expect(stored).toMatchObject({ ContentType: "image/png", CacheControl: "no-cache", Metadata: { size: `${size}` } });
  });

  test("takes its key from the file's name, without the folders", async () => {
    expect(await result(send(formOf(await presigned(`up/\${filename}`), "named", "home/é $&.txt")))).toBe("204");
    expect(await readText(s3, Bucket, "up/é $&.txt")).toBe("named");
  });

  test("may give every field a file name, or give the file none", async () => {
    const blobs = Object.entries<any>(signed({ key: "blobs" })).map(([name, value]) => [name, new Blob([value])]);
    expect(await result(send(formOf(Object.fromEntries(blobs))))).toBe("204");
    expect(await result(send(formOf({ ...signed({ key: "area" }), file: "typed" }, null)))).toBe("204");
    expect([await readText(s3, Bucket, "blobs"), await readText(s3, Bucket, "area")]).toEqual(["content", "typed"]);
  });

  test("is not changed by headers, ignored fields or fields after the file", async () => {
    const form = formOf({ ...signed({ key: "plain" }), "x-ignore-me": "1" });
    form.append("x-amz-meta-late", "1");
    expect(await result(send(form, { "x-amz-meta-header": "1" }))).toBe("204");
    expect((await s3.headObject({ Bucket, Key: "plain" })).Metadata).toEqual({});
  });

  test("keeps tags and a checksum", async () => {
    const sum = createHash("sha256").update("content").digest("base64");
    const Value = `1+1=${traits.tagLetter}`;
    const tagging = `<Tagging><TagSet><Tag><Key>a b</Key><Value>${Value}</Value></Tag></TagSet></Tagging>`;
    expect(await result(send(formOf(signed({ key: "tagged", tagging, "x-amz-checksum-sha256": sum }))))).toBe("204");
    expect((await s3.getObjectTagging({ Bucket, Key: "tagged" })).TagSet).toEqual([{ Key: "a b", Value }]);
    expect((await s3.headObject({ Bucket, Key: "tagged", ChecksumMode: "ENABLED" })).ChecksumSHA256).toBe(sum);
  });

  test("gets the reply that it asks for", async () => {
    const ask = (fields) => send(formOf(signed({ key: "a&b", ...fields })));
    expect((await ask({ success_action_status: "200" })).status).toBe(200);
    expect((await ask({ success_action_status: "404" })).status).toBe(204);
    expect((await ask({ success_action_redirect: "nowhere" })).status).toBe(204);
    const created = await ask({ success_action_status: "201" });
    expect([created.status, await created.text()]).toEqual([201, expect.stringContaining("<Key>a&amp;b</Key>")]);
    const moved = await ask({ success_action_redirect: `${url}/done?id=1#top` });
    const query = `id=1&bucket=${Bucket}&key=a%26b&etag=${encodeURIComponent(etagOf("content"))}`;
    expect([moved.status, moved.headers.get("location")]).toEqual([303, `${url}/done?${query}#top`]);
  });
});

describe("a signature", () => {
  test.each([
    [{ "X-Amz-Signature": "0".repeat(64) }, "403 SignatureDoesNotMatch"],
    [{ "X-Amz-Signature": undefined }, "400 InvalidArgument"],
    [{ Policy: undefined }, "400 InvalidArgument"],
    [{ "X-Amz-Algorithm": "other" }, "400 InvalidArgument"],
    [{ "X-Amz-Date": "20200101T000000Z" }, "400 InvalidArgument"],
    [{ "X-Amz-Security-Token": "token" }, "400 InvalidToken"],
  ])("of version 4 with %o is %s", async (change, expected) => {
    await expectRefused(formOf({ ...(await presigned("refused")), ...change }), expected);
  });

  test.each([
    [{ signature: "AAAA" }, "403 SignatureDoesNotMatch"],
    [{ AWSAccessKeyId: "NOBODY" }, "403 InvalidAccessKeyId"],
    [{ policy: undefined }, "400 InvalidArgument"],
  ])("of version 2 with %o is %s", async (change, expected) => {
    await expectRefused(formOf({ ...signed({ key: "refused" }), ...change }), expected);
  });

  test("of a stranger, or none, does not open a private bucket", async () => {
    const policy = { expiration, conditions: exactly({ bucket: Bucket, key: "refused" }) };
    await expectRefused(formOf({ key: "refused", ...signPolicy(policy, OTHER_KEY) }), "403 AccessDenied");
    await expectRefused(formOf({ key: "refused" }), "403 AccessDenied");
  });

  test("for one bucket does not open another", async () => {
    expect(await result(send(formOf(await presigned("key")), {}, await newBucket(s3)))).toBe("403 AccessDenied");
  });
});

describe("a policy", () => {
  test("reads names in any case, and an escaped dollar", async () => {
    const conditions = String.raw`[{"BUCKET": "${Bucket}"}, ["Starts-With", "$KEY", "\$a"]]`;
    const fields = signPolicy(`{"expiration": "${expiration}", "conditions": ${conditions}}`);
    expect(await result(send(formOf({ kEy: "$ab", ...fields })))).toBe("204");
  });

  test.each([
    ["a field with no condition", { "x-amz-meta-a": "1" }, []],
    ["a missing field", {}, [["starts-with", "$x-amz-meta-a", ""]]],
    ["another value", { "x-amz-meta-a": "12" }, [{ "x-amz-meta-a": "1" }]],
    ["another prefix", {}, [["starts-with", "$key", "up/"]]],
    ["a second type", { "Content-Type": "image/png, text/html" }, [["starts-with", "$Content-Type", "image/"]]],
  ])("refuses %s", async (_, fields, conditions) => {
    await expectRefused(formOf({ ...signed({ key: "refused" }, ...conditions), ...fields }), "403 AccessDenied");
  });

  test("must name the bucket, and expires", async () => {
    const key = "refused";
    await expectRefused(formOf({ key, ...signPolicy({ expiration, conditions: [{ key }] }) }), "403 AccessDenied");
    await expectRefused(formOf(await presigned(key, { Expires: -1 })), "403 AccessDenied");
  });

  test.each([
    "{",
    "null",
    { expiration },
    { conditions: [] },
    { expiration: "tomorrow", conditions: [] },
    { expiration, conditions: [], more: 1 },
    ...[
      {},
      ["ends-with", "$key", ""],
      ["eq", "key", ""],
      ["content-length-range", 0],
      ["content-length-range", -1, 0],
    ].map((condition) => ({ expiration, conditions: [condition] })),
  ])("%# that is malformed is refused", async (document) => {
    await expectRefused(formOf({ key: "refused", ...signPolicy(document) }), "400 InvalidPolicyDocument");
  });

  test.each([10, 2 * MIB])("holds a file to exactly %i bytes, and a refusal keeps the old object", async (size) => {
    const fields = signed({ key: "sized" }, ["content-length-range", size, size]);
    const bytes = randomBytes(size);
    expect(await result(send(formOf(fields, bytes)))).toBe("204");
    expect(await result(send(formOf(fields, Buffer.alloc(size + 1))))).toBe("400 EntityTooLarge");
    expect(await result(send(formOf(fields, Buffer.alloc(size - 1))))).toBe("400 EntityTooSmall");
    expect((await s3.headObject({ Bucket, Key: "sized" })).ETag).toBe(etagOf(bytes));
  });
});

describe("a bad form", () => {
  test.each([
    [{ "x-amz-server-side-encryption": "AES256" }, "501 NotImplemented"],
    [{ "x-amz-storage-class": "GLACIER" }, "501 NotImplemented"],
    [{ "x-amz-checksum-crc32": "AAAAAA==" }, "400 BadDigest"],
    [{ "x-amz-meta-a": "one\r\ntwo" }, "400 InvalidArgument"],
    [{ tagging: "<Tagging>" }, "400 MalformedXML"],
    [{ key: "k".repeat(1025) }, "400 KeyTooLongError"],
  ])("%# stores nothing", async (fields, expected) => {
    await expectRefused(formOf(signed({ key: "refused", ...fields })), expected);
  });

  test("needs a key, one file and fields of a bounded size", async () => {
    const fields = signed({ key: "refused" });
    await expectRefused(formOf(allowing()), "400 InvalidArgument");
    await expectRefused(formOf(fields, null), "400 InvalidArgument");
    await expectRefused(formOf({ ...fields, file: new Blob(["first"]) }), "400 InvalidArgument");
    await expectRefused(formOf({ ...fields, "x-ignore-a": "a".repeat(21 * 1024) }), "400 MaxMessageLengthExceeded");
    await expectRefused(new URLSearchParams(fields), "412 PreconditionFailed");
  });

  test("that is cut short stores nothing", async () => {
    const whole = new Response(formOf(signed({ key: "refused" }), "a".repeat(1000)));
    const body = new Blob([(await whole.arrayBuffer()).slice(0, -500)], { type: whole.headers.get("content-type")! });
    await expectRefused(body, "400 MalformedPOSTRequest");
  });
});

test("an unsigned form may write to a public bucket, and its acl applies", async () => {
  const open = await newBucket(s3);
  await s3.putBucketAcl({ Bucket: open, ACL: "public-read-write" });
  expect(await result(send(formOf({ key: "shown", acl: "public-read" }), {}, open))).toBe("204");
  expect(await (await fetch(`${url}/${open}/shown`)).text()).toBe("content");
});
