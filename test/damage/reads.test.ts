import { randomBytes } from "node:crypto";
import { rmSync, truncateSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { createDriver } from "../../dist/drivers/fs/index.js";
import { cistern, fileOf, pathOf, query, scratch } from "../maintenance/rig.js";
import { cdnOf, enable } from "../support/cdn.js";
import { ENGINES } from "../support/engines.js";
import { keysOf, MIB, outcome, readText, sdk, uploadParts } from "../support/s3.js";
import { flipAt, flipInCatalog, judge, receive, type Served, SOON, serve, session } from "./rig.js";

const Bucket = "box";
const SMALL = randomBytes(3000);
const LARGE = randomBytes(2 * MIB);
const PARTS = [randomBytes(5 * MIB), randomBytes(MIB)];
const LATE = MIB + 100;
const BODIES = {
  sound: randomBytes(MIB),
  small: SMALL,
  described: Buffer.from("its metadata is damaged"),
  early: LARGE,
  late: LARGE,
  short: LARGE,
  gone: LARGE,
  joined: Buffer.concat(PARTS),
};
const EXPECTED = {
  sound: "right",
  small: "500",
  described: "500",
  early: "500",
  late: "broken",
  short: "broken",
  gone: "500",
  joined: "broken",
};
const DAMAGED = Object.keys(BODIES).filter((key) => key !== "sound");

async function damagedStore(prepare = async (_: Served): Promise<unknown> => undefined) {
  const data = await scratch();
  await session(data, async (server) => {
    const { s3 } = server;
    await s3.createBucket({ Bucket });
    for (const [Key, Body] of Object.entries(BODIES)) {
      const Metadata = { note: `the note on ${Key}` };
      if (Key === "joined") await s3.completeMultipartUpload(await uploadParts(s3, { Bucket, Key }, PARTS));
      else await s3.putObject({ Bucket, Key, Body, Metadata });
    }
    await prepare(server);
  });
  flipAt(fileOf(data, "early"), 10);
  flipAt(fileOf(data, "late"), LATE);
  truncateSync(fileOf(data, "short"), LATE);
  rmSync(fileOf(data, "gone"));
  flipAt(pathOf(data, query(data, "SELECT file FROM blobs JOIN extents ON piece = id WHERE position = 1")[0]), 10);
  flipInCatalog(data, SMALL.subarray(0, 32));
  flipInCatalog(data, "the note on described");
  return data;
}

async function outcomesBy(read: (key: string) => ReturnType<typeof receive>) {
  const outcomes = {};
  for (const [key, body] of Object.entries(BODIES)) outcomes[key] = judge(await read(key), body);
  return outcomes;
}

test.each(ENGINES)("with %s, no road gives out a wrong byte", async (http) => {
  const data = await damagedStore(async ({ s3, swift }) => {
    const Statement = [{ Effect: "Allow", Principal: "*", Action: "s3:GetObject", Resource: "arn:aws:s3:::box/*" }];
    await s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Statement }) });
    await s3.putBucketWebsite({ Bucket, WebsiteConfiguration: { IndexDocument: { Suffix: "index.html" } } });
    const files = await swift();
    for (const key of Object.keys(BODIES)) {
      const manifest = JSON.stringify([{ path: `/box/${key}` }]);
      expect((await files.put(`/box/static-${key}?multipart-manifest=put`, {}, manifest)).status).toBe(201);
      expect((await files.put(`/box/dynamic-${key}`, { "x-object-manifest": `box/${key}` }, "")).status).toBe(201);
    }
  });
  const server = await serve(data, { http, websiteDomain: "web.test" });
  const files = await server.swift();
  const cdn = await enable(cdnOf(files), "/box");
  const swift = (key) => receive(`${files.storageUrl}/box/${key}`, { "x-auth-token": files.token });
  const roads = {
    s3: (key) => server.get(`/box/${key}`),
    range: (key) => server.get(`/box/${key}`, { range: "bytes=0-" }),
    website: (key) => receive(`${server.url}/${key}`, { host: "box.web.test" }),
    cdn: (key) => receive(`${cdn}/${key}`),
    swift,
    static: (key) => swift(`static-${key}`),
    dynamic: (key) => swift(`dynamic-${key}`),
    staticByS3: (key) => server.get(`/box/static-${key}`),
  };
  for (const [road, read] of Object.entries(roads)) expect.soft(await outcomesBy(read), road).toEqual(EXPECTED);
  expect(await server.health()).toBe(200);
});

test("ranges and parts that miss the damage are served", async () => {
  const server = await serve(await damagedStore());
  const range = async (key, start, end) =>
    judge(await server.get(`/box/${key}`, { range: `bytes=${start}-${end}` }), BODIES[key].subarray(start, end + 1));
  expect(await range("late", 0, MIB - 1)).toBe("right");
  expect(await range("late", MIB + 65536, 2 * MIB - 1)).toBe("right");
  expect(await range("late", LATE + 1, LATE + 2)).toBe("500");
  expect(await range("short", 7, MIB - 1)).toBe("right");
  expect(await range("early", 65536, MIB)).toBe("right");
  expect(judge(await server.get("/box/joined", {}, "partNumber=1"), PARTS[0])).toBe("right");
  expect(judge(await server.get("/box/joined", {}, "partNumber=2"), PARTS[1])).toBe("500");
});

describe("a copy of damaged bytes fails, or is damaged too", () => {
  const copiers = {
    "in S3": (server: Served, from, Key) => server.s3.copyObject({ Bucket, Key, CopySource: `box/${from}` }),
    "with a new checksum": (server: Served, from, Key) =>
      server.s3.copyObject({ Bucket, Key, CopySource: `box/${from}`, ChecksumAlgorithm: "SHA256" }),
    "as a part": async ({ s3 }: Served, from, Key) => {
      const { UploadId } = await s3.createMultipartUpload({ Bucket, Key });
      const part = await s3.uploadPartCopy({ Bucket, Key, UploadId, PartNumber: 1, CopySource: `box/${from}` });
      const Parts = [{ PartNumber: 1, ETag: part.CopyPartResult?.ETag }];
      await s3.completeMultipartUpload({ Bucket, Key, UploadId, MultipartUpload: { Parts } });
    },
    "in Cloud Files": async (server: Served, from, to) =>
      (await server.swift()).copy(`/box/${from}`, { destination: `/box/${to}` }),
  };

  test.each(Object.keys(copiers))("%s", async (how) => {
    const server = await serve(await damagedStore());
    const { sound, ...others }: any = await outcomesBy(async (key) => {
      await copiers[how](server, key, `copy-${key}`).catch((error) => expect(error.name).toBe("InternalError"));
      return server.get(`/box/copy-${key}`);
    });
    expect(sound).toBe("right");
    for (const key of DAMAGED) expect(["404", EXPECTED[key]], key).toContain(others[key]);
  });
});

test("the driver API gives an error or a stream that fails, and deletes what is damaged", async () => {
  const silent = { debug() {}, info() {}, warn() {}, error() {} };
  const driver = createDriver({ root: await damagedStore(), logger: silent });
  const read = (key): any =>
    new Promise((resolve) =>
      driver.file_read(Bucket, key, {}, (status, _headers, _body, stream) => {
        const pieces: Buffer[] = [];
        const end = (isWhole) => () => resolve({ status, bytes: Buffer.concat(pieces), isWhole });
        if (!stream) return end(true)();
        stream.on("data", (piece) => pieces.push(piece));
        stream.on("end", end(true)).on("error", end(false));
      }),
    );
  const outcomes = await outcomesBy(read);
  const deleted = await new Promise((resolve) => driver.file_delete(Bucket, "described", resolve));
  await new Promise((resolve) => driver.close(resolve));
  expect(outcomes).toEqual({ ...EXPECTED, early: "broken", gone: "broken" });
  expect(deleted).toBe(204);
});

test("each finding is logged, counted and listed, until the object is replaced or deleted", async () => {
  const data = await damagedStore();
  const server = await serve(data);
  const { s3 } = server;
  for (let round = 0; round < 2; round++) await outcomesBy((key) => server.get(`/box/${key}`));

  const named = DAMAGED.map((key) => ({ account: "root", bucket: Bucket, key, version: "null", level: "error" }));
  await expect.poll(() => server.logged("Found damage"), SOON).toMatchObject(named);
  expect(await server.metric("cistern_damaged")).toBe(DAMAGED.length);
  expect(await server.metric("cistern_damage_found_total")).toBe(DAMAGED.length);
  const listed = await cistern("damage", "--data", data);
  expect(listed.code).toBe(1);
  for (const key of DAMAGED) expect(listed.stdout).toContain(`bucket "box", key "${key}", version null: `);

  const files = await server.swift();
  const everyKey = Object.keys(BODIES).sort();
  expect(keysOf(await s3.listObjectsV2({ Bucket }))).toEqual(everyKey);
  expect((await s3.listObjectVersions({ Bucket })).Versions?.map(({ Key }) => Key)).toEqual(everyKey);
  expect(JSON.parse((await files.get("/box?format=json")).text).map(({ name }) => name)).toEqual(everyKey);

  await s3.deleteObjects({ Bucket, Delete: { Objects: DAMAGED.slice(2).map((Key) => ({ Key })) } });
  for (const Key of DAMAGED.slice(0, 2)) await s3.putObject({ Bucket, Key, Body: "new" });
  expect(await server.metric("cistern_damaged")).toBe(0);
  expect((await cistern("damage", "--data", data)).code).toBe(0);
});

describe("a damaged object can be", () => {
  const changes = {
    "deleted in S3": async ({ s3 }: Served, Key) => expect(await outcome(s3.deleteObject({ Bucket, Key }))).toBe("204"),
    "deleted in Cloud Files": async (server: Served, key) =>
      expect((await (await server.swift()).delete(`/box/${key}`)).status, key).toBe(204),
    "deleted in bulk": async (server: Served, key) => {
      const reply = await (await server.swift()).post("?bulk-delete", { accept: "application/json" }, `box/${key}`);
      expect(JSON.parse(reply.text), key).toMatchObject({ "Number Deleted": 1 });
    },
    "overwritten in S3": async ({ s3 }: Served, Key) => {
      await s3.putObject({ Bucket, Key, Body: "new" });
      expect(await readText(s3, Bucket, Key)).toBe("new");
    },
    "overwritten in Cloud Files": async (server: Served, key) => {
      expect((await (await server.swift()).put(`/box/${key}`, {}, "new")).status, key).toBe(201);
      expect(await readText(server.s3, Bucket, key)).toBe("new");
    },
  };

  test.each(Object.keys(changes))("%s, although the quota is used up", async (how) => {
    const data = await damagedStore(({ admin }) =>
      admin.setQuota({ account: "root", objects: Object.keys(BODIES).length }),
    );
    await session(data, async (server) => {
      for (const key of DAMAGED) await changes[how](server, key);
    });
    const { code, stdout } = await cistern("check", "--data", data);
    expect(code, stdout).toBe(0);
  });
});

test("a damaged row cannot be judged, so it fails conditions and keeps its lock", async () => {
  const data = await scratch();
  const Key = "held";
  const { VersionId, ETag } = await session(data, async ({ s3 }) => {
    await s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
    return s3.putObject({ Bucket, Key, Body: "evidence", ObjectLockLegalHoldStatus: "ON" });
  });
  flipInCatalog(data, "legalHold");
  const { s3, logged } = await serve(data);
  expect(await outcome(s3.deleteObject({ Bucket, Key, VersionId }))).toBe("500 InternalError");
  expect(await outcome(s3.putObject({ Bucket, Key, Body: "new", IfMatch: ETag }))).toBe("500 InternalError");
  await expect.poll(() => logged("Found damage"), SOON).toMatchObject([{ key: Key, version: VersionId }]);

  await s3.putObject({ Bucket, Key, Body: "new" });
  expect(await readText(s3, Bucket, Key)).toBe("new");
  expect(await outcome(s3.getObject({ Bucket, Key, VersionId }))).toBe("500 InternalError");
});

test("a damaged key is an error, not a missing object", async () => {
  const data = await scratch();
  await session(data, async ({ s3 }) => {
    await s3.createBucket({ Bucket });
    for (const Key of ["a", "the-only-copy", "z"]) await s3.putObject({ Bucket, Key, Body: "kept" });
  });
  flipInCatalog(data, "the-only-copy");
  const { s3 } = await serve(data);
  for (const Key of ["the-only-copy", "tie-only-copy"]) {
    expect(await outcome(s3.getObject({ Bucket, Key }))).toBe("500 InternalError");
  }
  for (const key of ["a", "z"]) expect(await readText(s3, Bucket, key)).toBe("kept");
});

test("a bucket with a damaged row fails alone, also if the settings declare it", async () => {
  const data = await scratch();
  const settings = { buckets: [{ name: Bucket, versioning: true }, { name: "other-box" }] };
  await session(
    data,
    ({ s3 }) => s3.putBucketTagging({ Bucket, Tagging: { TagSet: [{ Key: "team", Value: "photographers" }] } }),
    settings,
  );
  flipInCatalog(data, "photographers");
  const { s3, health } = await serve(data, settings);
  expect(await outcome(s3.getBucketTagging({ Bucket }))).toBe("500 InternalError");
  expect(await outcome(s3.putObject({ Bucket: "other-box", Key: "k", Body: "" }))).toBe("200");
  expect((await s3.listBuckets()).Buckets?.map(({ Name }) => Name)).toEqual([Bucket, "other-box"]);
  expect(await health()).toBe(200);
});

test("a damaged record of keys lets no key in, and stops neither the start nor the root key", async () => {
  const data = await scratch();
  const key = await session(data, async ({ s3, admin }) => {
    await s3.createBucket({ Bucket });
    await s3.putObject({ Bucket, Key: "k", Body: "kept" });
    return admin.newKey({ account: "root", readOnly: true });
  });
  flipInCatalog(data, "readOnly");
  const { s3, url, health, metric } = await serve(data);
  expect(await outcome(sdk(url, key).putObject({ Bucket, Key: "k", Body: "lost" }))).toBe("503 ServiceUnavailable");
  expect(await readText(s3, Bucket, "k")).toBe("kept");
  expect(await health()).toBe(200);
  expect(await metric("cistern_damaged")).toBe(1);
});
