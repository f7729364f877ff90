import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { BACKEND } from "../support/backend.js";
import { type CloudFiles, login, useCloudFiles } from "../support/cloud-files.js";
import { download, MIB, md5, outcome, readText, sdk, uploadParts } from "../support/s3.js";
import { OTHER_KEY } from "../support/server.js";

let swift: CloudFiles;
let s3;
useCloudFiles((client, running) => {
  swift = client;
  s3 = sdk(running.url);
});

const putStatic = (path, segments, headers = {}) =>
  swift.put(`${path}?multipart-manifest=put`, headers, JSON.stringify(segments));
const putDynamic = (path, prefix, body = "") => swift.put(path, { "x-object-manifest": prefix.slice(1) }, body);
const deleteAll = async (path) =>
  JSON.parse((await swift.delete(`${path}?multipart-manifest=delete`, { accept: "application/json" })).text);
const read = async (path, range = undefined) => (await swift.get(path, { range })).text;

const KEYS = ["s/a", "s/bb", "s/ccc"];
const WHOLE = KEYS.join("");
const ETAG = md5(KEYS.map(md5).join(""));

/** A container whose object `whole` is made of `KEYS`. */
async function large(kind) {
  const box = await swift.container(KEYS);
  const segments = KEYS.map((key) => ({ path: `${box}/${key}` }));
  const reply = await (kind === "static"
    ? putStatic(`${box}/whole`, segments)
    : putDynamic(`${box}/whole`, `${box}/s/`));
  expect(reply.status, reply.text).toBe(201);
  return { box, path: `${box}/whole`, Bucket: box.slice(1), Key: "whole" };
}

describe.each(["static", "dynamic"])("a %s large object", (kind) => {
  test("has the content, size and ETag of the whole", async () => {
    const { path } = await large(kind);
    expect(await read(path)).toBe(WHOLE);
    expect((await swift.head(path)).headers).toMatchObject({ etag: `"${ETAG}"`, "content-length": "12" });
    expect((await swift.get(path, { "if-none-match": `"${ETAG}"` })).status).toBe(304);
    expect((await swift.get(path, { "if-match": "other" })).status).toBe(412);
  });

  test("serves ranges across segments", async () => {
    const { path } = await large(kind);
    for (const [start, end] of [
      [0, 0],
      [2, 3],
      [3, 6],
      [1, 10],
      [7, 11],
      [11, 50],
    ]) {
      expect(await read(path, `bytes=${start}-${end}`)).toBe(WHOLE.slice(start, end + 1));
    }
    expect(await read(path, "bytes=-6")).toBe(WHOLE.slice(-6));
    expect((await swift.get(path, { range: "bytes=12-" })).status).toBe(416);
    expect((await swift.get(path, { range: "bytes=2-3", "if-range": `"${ETAG}"` })).status).toBe(206);
    expect((await swift.get(path, { range: "bytes=2-3", "if-range": '"old"' })).text).toBe(WHOLE);
  });

  test("reads through S3, with an ETag that is no MD5", async () => {
    const { Bucket, Key } = await large(kind);
    const ETag = `"${ETAG}-1"`;
    const reply = await download(s3, { Bucket, Key, IfMatch: ETag, ChecksumMode: "ENABLED" });
    expect([reply.bytes.toString(), reply.ETag]).toEqual([WHOLE, ETag]);
    expect((await download(s3, { Bucket, Key, PartNumber: 1 })).bytes.toString()).toBe(WHOLE);
    expect(await outcome(s3.getObject({ Bucket, Key, PartNumber: 2 }))).toBe("416 InvalidPartNumber");
  });

  test("is copied as a plain object by both APIs", async () => {
    const { box, path, Bucket, Key } = await large(kind);
    const CopySource = `${Bucket}/${Key}`;
    expect((await swift.copy(path, { destination: `${box}/by-swift` })).status).toBe(201);
    await swift.post(path, {
      "x-delete-after": "600",
      "x-object-manifest": kind === "dynamic" ? `${Bucket}/s/` : undefined,
    });
    await s3.copyObject({ Bucket, Key: "by-s3", CopySource, CopySourceIfMatch: `"${ETAG}-1"` });
    const upload = {
      Bucket,
      Key: "by-part",
      UploadId: (await s3.createMultipartUpload({ Bucket, Key: "by-part" })).UploadId,
    };
    const part = await s3.uploadPartCopy({ ...upload, PartNumber: 1, CopySource, CopySourceRange: "bytes=2-8" });
    await s3.completeMultipartUpload({
      ...upload,
      MultipartUpload: { Parts: [{ PartNumber: 1, ETag: part.CopyPartResult.ETag }] },
    });
    await swift.delete(`${box}/s/a`);

    expect(await readText(s3, Bucket, "by-part")).toBe(WHOLE.slice(2, 9));
    for (const key of ["by-swift", "by-s3"]) {
      const { text, headers } = await swift.get(`${box}/${key}`);
      expect([text, headers.etag, headers["x-delete-at"]]).toEqual([WHOLE, md5(WHOLE), undefined]);
    }
  });

  test("never draws on another account's container", async () => {
    const other = await login(swift.origin, OTHER_KEY);
    const foreign = await other.container(["secret"]);
    const path = `${await swift.container()}/whole`;
    if (kind === "static") expect((await putStatic(path, [{ path: `${foreign}/secret` }])).status).toBe(400);
    else await putDynamic(path, `${foreign}/`);
    expect((await swift.get(path)).status).toBe(kind === "static" ? 404 : 409);
  });
});

describe("a dynamic manifest", () => {
  test("spans pages of the listing", async () => {
    const keys = Array.from({ length: 1005 }, (_, index) => `s${String(index).padStart(4, "0")}`);
    const box = await swift.container();
    for (let start = 0; start < keys.length; start += 67) {
      await Promise.all(keys.slice(start, start + 67).map((key) => swift.put(`${box}/${key}`, {}, key)));
    }
    await putDynamic(`${box}/whole`, `${box}/s`);
    const { text, headers } = await swift.get(`${box}/whole`, { range: "bytes=4992-" });
    expect([text, headers.etag]).toEqual([keys.join("").slice(4992), `"${md5(keys.map(md5).join(""))}"`]);
  });

  test("counts with its own bytes when it lies under its prefix", async () => {
    const box = await swift.container(["s1", "s3"]);
    await putDynamic(`${box}/s2`, `${box}/s`, "own");
    expect(await read(`${box}/s2`)).toBe("s1owns3");
    expect(await read(`${box}/s2?multipart-manifest=get`)).toBe("own");
  });

  test("is empty without segments", async () => {
    const box = await swift.container();
    await putDynamic(`${box}/whole`, `${box}/s`);
    expect(await swift.get(`${box}/whole`)).toMatchObject({ status: 200, text: "" });
  });
});

describe("a static manifest", () => {
  test("takes ranges, inline data and other manifests", async () => {
    const { box, path } = await large("static");
    await putDynamic(`${box}/dynamic`, `${box}/s/`);
    const segments = [{ path, range: "2-7" }, { data: btoa("--") }, { path: `${box}/dynamic`, range: "-6" }];
    const { headers } = await putStatic(`${box}/outer`, segments);
    expect(headers.etag).toBe(`"${md5(`${ETAG}:2-7;${md5("--")}${ETAG}:6-11;`)}"`);
    const content = `${WHOLE.slice(2, 8)}--${WHOLE.slice(6)}`;
    expect(await read(`${box}/outer`)).toBe(content);
    expect(await read(`${box}/outer`, "bytes=4-9")).toBe(content.slice(4, 10));
  });

  test("nests ten deep and no deeper", async () => {
    const box = await swift.container(["0"]);
    for (let depth = 1; depth <= 11; depth++) await putStatic(`${box}/${depth}`, [{ path: `${box}/${depth - 1}` }]);
    expect(await read(`${box}/10`)).toBe("0");
    expect((await swift.get(`${box}/11`)).status).toBe(409);
  });

  test("that was made part of a loop is a conflict, and can be deleted", async () => {
    const box = await swift.container(["a"]);
    await putStatic(`${box}/b`, [{ path: `${box}/a` }]);
    await putStatic(`${box}/a`, [{ path: `${box}/b` }]);
    expect((await swift.get(`${box}/a`)).status).toBe(409);
    expect(await deleteAll(`${box}/a`)).toMatchObject({ "Number Deleted": 2, Errors: [] });
  });

  test("reads back in both forms", async () => {
    const { box, path } = await large("static");
    const { text, headers } = await swift.get(`${path}?multipart-manifest=get`);
    expect(headers).toMatchObject({ etag: md5(text), "x-static-large-object": "True" });
    expect(JSON.parse(text)).toMatchObject(
      KEYS.map((key) => ({ name: `${box}/${key}`, bytes: key.length, hash: md5(key) })),
    );
    const raw = JSON.parse(await read(`${path}?multipart-manifest=get&format=raw`));
    expect((await putStatic(`${box}/again`, raw, { etag: ETAG })).status).toBe(201);
    expect(await read(`${box}/again`)).toBe(WHOLE);
  });

  test("is refused with its cause, and replaces nothing", async () => {
    const box = await swift.container(["a", "target"]);
    await swift.put(`${box}/empty`, {}, "");
    const path = `${box}/a`;
    const cases = [
      [{}, 400, "must be a list"],
      [[], 400, "at least one object"],
      [[{ data: "YQ==" }], 400, "at least one object"],
      [[{ path }, { data: "?" }], 400, "Index 1"],
      [[{ path, teag: "x" }], 400, "teag"],
      [[{ path: box }], 400, "/container/object"],
      [[{ path, range: "0-0,2-3" }], 400, "one range"],
      [[{ path, range: "1-" }], 400, "Unsatisfiable Range"],
      [[{ path, etag: "x" }], 400, "Etag Mismatch"],
      [[{ path, size_bytes: 2 }], 400, "Size Mismatch"],
      [[{ path: `${box}/gone` }], 400, "404 Not Found"],
      [[{ path: `${box}/\ud800` }], 400, "400 Bad Request"],
      [[{ path: `${box}/empty` }, { path }], 400, "Too small"],
      [[{ path: `${box}/target` }], 400, "itself"],
      [Array(1001).fill({ path }), 413, "at most 1000"],
    ];
    for (const [segments, status, cause] of cases) {
      expect(await putStatic(`${box}/target`, segments)).toMatchObject({
        status,
        text: expect.stringContaining(cause),
      });
    }
    expect((await swift.put(`${box}/target?multipart-manifest=put`, {}, "[")).status).toBe(400);
    expect((await putStatic(`${box}/target`, [{ path }], { etag: md5("a") })).status).toBe(422);
    expect((await putStatic(`${box}/target`, [{ path }], { "if-none-match": "*" })).status).toBe(412);
    expect(await read(`${box}/target`)).toBe("target");
  });

  test.each(["changed", "missing"])("with a %s segment is a conflict or a broken download", async (fault) => {
    const { box, path } = await large("static");
    await (fault === "changed" ? swift.put(`${box}/s/bb`, {}, "S/BB") : swift.delete(`${box}/s/bb`));
    expect(await swift.get(path, { range: "bytes=4-" })).toMatchObject({
      status: 409,
      text: expect.stringContaining("s/bb"),
    });
    const whole = fetch(swift.storageUrl + path, { headers: { "x-auth-token": swift.token } });
    await expect(whole.then((reply) => reply.text())).rejects.toThrow();
    expect(await read(path, "bytes=7-")).toBe("s/ccc");
  });

  test("streams segments that are files", async () => {
    const box = await swift.container();
    const pieces = [randomBytes(2 * MIB + 1), randomBytes(MIB + 7)];
    await Promise.all(pieces.map((piece, index) => swift.put(`${box}/${index}`, {}, piece)));
    await putStatic(`${box}/whole`, [{ path: `${box}/0` }, { path: `${box}/1` }]);
    const whole = Buffer.concat(pieces);
    expect(md5((await swift.get(`${box}/whole`, { range: "bytes=5-" })).bytes)).toBe(md5(whole.subarray(5)));
    expect((await swift.copy(`${box}/whole`, { destination: `${box}/copy` })).headers.etag).toBe(md5(whole));
  });

  test("is deleted with its segments, nested ones too", async () => {
    const { box, path } = await large("static");
    await swift.put(`${box}/kept`, {}, "kept");
    await putStatic(`${box}/outer`, [{ path }, { path }]);
    expect(await deleteAll(`${box}/outer`)).toMatchObject({ "Number Deleted": 5, "Response Status": "200 OK" });
    expect(await deleteAll(`${box}/outer`)).toMatchObject({ "Number Deleted": 0, "Number Not Found": 1 });
    expect(await deleteAll(`${box}/kept`)).toMatchObject({ Errors: [[`${box}/kept`, "Not an SLO manifest"]] });
    expect(await read(box)).toBe("kept\n");
  });
});

test("an S3 multipart object is a large one with no segments", async () => {
  const box = await swift.container();
  await s3.completeMultipartUpload(await uploadParts(s3, { Bucket: box.slice(1), Key: "parts" }, ["content"]));
  expect(await read(`${box}/parts?multipart-manifest=get`)).toBe("[]");
  expect(await deleteAll(`${box}/parts`)).toMatchObject({ "Number Deleted": 1, Errors: [] });
  expect((await swift.head(`${box}/parts`)).status).toBe(404);
});

test("S3 lists a static large object as it reads, or through a backend as the manifest that is stored there", async () => {
  const { Bucket, path } = await large("static");
  const { Contents } = await s3.listObjectsV2({ Bucket, Prefix: "whole" });
  const manifest = await read(`${path}?multipart-manifest=get`);
  const [Size, etag] = BACKEND ? [manifest.length, md5(manifest)] : [WHOLE.length, `${ETAG}-1`];
  expect(Contents).toMatchObject([{ Size, ETag: `"${etag}"` }]);
});
