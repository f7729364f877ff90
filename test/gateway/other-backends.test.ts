import { createHash, randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import {
  beginUpload,
  EVERYTHING,
  expectBytes,
  infoOf,
  MiB,
  md5,
  newBucket,
  PLAIN,
  put,
  putMultipart,
  rejectsWith,
  sourceOf,
  streamed,
} from "../drivers/fixtures.js";
import { traits } from "../support/backend.js";
import {
  bucketName,
  download,
  keysOf,
  newBucket as newS3Bucket,
  outcome,
  readText,
  uploadParts,
} from "../support/s3.js";
import { ignoring } from "./quirks.js";
import { useScenes } from "./scene.js";
import { type Answer, type Call, contentOf, failure, type Quirk, withBody } from "./stand-in.js";

const newScene = useScenes();

/** The bucket is open to us, as a careless or a scheming stranger's can be. */
const strangers =
  (name: string): Quirk =>
  async (call) => {
    if (call.method === "PUT" && call.bucket === name && call.key === "") return failure(409, "BucketAlreadyExists");
    if (call.bucket !== "") return undefined;
    const answer = await call.pass();
    return withBody(answer, String(answer.body).replaceAll(`<Name>${name}</Name>`, "<Name>renamed</Name>"));
  };

test("a system bucket that is someone else's is not used, and the message names the setting", async () => {
  const scene = await newScene();
  const Bucket = scene.option.systemBucket;
  await scene.direct.createBucket({ Bucket });
  const reached: string[] = [];
  scene.standIn.quirk = (call) => {
    if (call.bucket === Bucket && call.key !== "") reached.push(call.key);
    return strangers(Bucket)(call);
  };
  const { health, admin, s3 } = await scene.gateway();
  expect(await health()).toBe(503);
  expect((await admin.ask("POST", "/api/keys", { account: "root" })).status).toBe(503);
  await expect(s3.createBucket({ Bucket: bucketName() })).rejects.toThrow(/belongs to someone else.*systemBucket/);
  expect([reached, keysOf(await scene.direct.listObjects({ Bucket }))]).toEqual([[], []]);
});

test("a system bucket that holds other objects gets a warning, and one that holds only records gets none", async () => {
  const scene = await newScene();
  const warnings = () => scene.lines.filter(({ message }) => message.includes("holds other objects"));
  await newBucket(await scene.driver());
  await (await scene.driver()).checkHealth();
  expect(warnings()).toEqual([]);
  await scene.direct.putObject({ Bucket: scene.option.systemBucket, Key: "photos/cat", Body: "x" });
  await (await scene.driver()).checkHealth();
  expect(warnings()).toHaveLength(1);
});

test.each([
  ["names a bucket", withBody(failure(200, ""), "<ListBucketResult><Name>b</Name></ListBucketResult>")],
  ["names a missing bucket", failure(404, "NoSuchBucket")],
  ["is no S3 service", withBody(failure(404, ""), "Not found")],
])("an endpoint that %s gives 503 and is not written to", async (_name, answer) => {
  const methods = new Set<string>();
  const scene = await newScene((call) => methods.add(call.method) && answer);
  const { health, s3 } = await scene.gateway();
  expect(await health()).toBe(503);
  expect(await outcome(s3.getObject({ Bucket: "photos", Key: "k" }))).toBe("503 ServiceUnavailable");
  await expect(s3.createBucket({ Bucket: "photos" })).rejects.toThrow(/option endpoint/);
  expect([...methods]).toEqual(["GET"]);
});

test("a denial by the backend says whose it is, and is logged", async () => {
  const scene = await newScene();
  const driver = await scene.driver();
  const bucket = await newBucket(driver);
  scene.standIn.quirk = (call) => (call.key === "k" ? failure(403, "AccessDenied") : undefined);
  await expect(driver.readObject({ bucket, key: "k" }, {})).rejects.toThrow("The backend denies");
  expect(scene.lines).toMatchObject([{ cause: "403 AccessDenied", operation: "GET" }]);
});

test("nobody is told that they have made a bucket that is a stranger's", async () => {
  const scene = await newScene();
  const Bucket = await newS3Bucket(scene.direct);
  scene.standIn.quirk = strangers(Bucket);
  expect(await outcome((await scene.gateway()).s3.createBucket({ Bucket }))).toBe("409 BucketAlreadyExists");
});

test("a backend that ignores If-Match loses no account that was acknowledged, and still stores objects", async () => {
  const scene = await newScene(ignoring("PUT", /^if-match$/));
  const gateways = [await scene.gateway(), await scene.gateway()];
  const names = ["a", "b", "c", "d", "e", "f"].map((letter) => `account-${letter}`);
  const replies = await Promise.all(
    names.map((name, at) => gateways[at % 2].admin.ask("POST", "/api/accounts", { name })),
  );
  expect(replies.map(({ status }) => status).sort()).toEqual([201, 501, 501, 501, 501, 501]);
  expect(replies.find(({ status }) => status === 501).message).toMatch(/ignores if-match/);
  const { admin, s3 } = await scene.gateway();
  expect(JSON.stringify(await admin.ask("GET", "/api/accounts"))).toContain(
    names[replies.findIndex(({ status }) => status === 201)],
  );
  const Bucket = await newS3Bucket(s3);
  await s3.putObject({ Bucket, Key: "k", Body: "kept" });
  expect(await readText(s3, Bucket, "k")).toBe("kept");
});

describe("a bit that changes on the way to the backend", () => {
  const flipped = (bytes: Buffer) => Buffer.from(bytes.map((byte, at) => (at === 200 ? byte ^ 1 : byte)));
  const isTarget = (call: Call) => call.method === "PUT" && call.key === "k";
  const flips: Quirk = async (call) => (isTarget(call) ? call.pass(flipped(await call.body())) : undefined);
  const checksNothing =
    (isDamaged: (call: Call) => boolean): Quirk =>
    async (call) => {
      if (call.method !== "PUT" || call.key === "") return undefined;
      const body = await contentOf(call);
      return call.resend({ headers: { "content-md5": undefined }, body: isDamaged(call) ? flipped(body) : body });
    };
  const [small, large] = [randomBytes(1000), randomBytes(600_000)];
  const stating = (name: string, hex: string) => ({ digests: [name], stated: { [name]: hex } });
  const PAYLOADS = [
    ["a small body", () => streamed(small)],
    ["a large body", () => streamed(large)],
    ["a large body of no stated length", () => streamed(large, { size: undefined })],
    ["a large body with an MD5", () => streamed(large, stating("MD5", md5(large)))],
    [
      "a large body with a SHA-256",
      () => streamed(large, stating("SHA256", createHash("sha256").update(large).digest("hex"))),
    ],
  ] as const;

  test.each(PAYLOADS)("fails %s, and leaves the old object where the backend checks", async (_, payload) => {
    const scene = await newScene();
    const driver = await scene.driver();
    const object = { bucket: await newBucket(driver), key: "k" };
    await put(driver, object, "old");
    const upload = await beginUpload(driver, object);
    scene.standIn.quirk = flips;
    await rejectsWith(driver.putPart(upload, 1, payload()), "ServiceUnavailable");
    await rejectsWith(driver.putObject(object, payload(), PLAIN), "ServiceUnavailable");
    if (traits.checksDigests) await expectBytes(driver.readObject(object, {}), "old");
    else await rejectsWith(infoOf(driver, object), "NoSuchKey");
  });

  test.each(PAYLOADS)("fails %s, and is not served, where the backend checks nothing", async (_, payload) => {
    const driver = await (await newScene(checksNothing(isTarget))).driver();
    const [plain, versioned] = [
      await newBucket(driver),
      await newBucket(driver, { settings: { versioning: "Enabled" } }),
    ];
    await rejectsWith(driver.putObject({ bucket: plain, key: "k" }, payload(), PLAIN), "ServiceUnavailable");
    await rejectsWith(infoOf(driver, { bucket: plain, key: "k" }), "NoSuchKey");
    await rejectsWith(driver.putObject({ bucket: versioned, key: "k" }, payload(), PLAIN), "ServiceUnavailable");
    expect((await driver.listVersions(versioned, EVERYTHING)).items).toEqual([]);
  });

  test("is mended in a record", async () => {
    let sendings = 0;
    const driver = await (
      await newScene(checksNothing((call) => call.key === "records/r" && sendings++ === 0))
    ).driver();
    await driver.changeRecord("r", () => "x".repeat(300));
    expect([sendings, await driver.getRecord("r")]).toEqual([2, "x".repeat(300)]);
  });
});

test("settings that the backend shows a second late are kept", async () => {
  const shown = new Map<string, Answer>();
  let staleUntil = 0;
  const scene = await newScene(async (call) => {
    const setting = ["lifecycle", "tagging", "versioning"].find((name) => call.query.has(name));
    if (!setting) return undefined;
    if (call.method !== "GET") return call.pass().finally(() => (staleUntil = performance.now() + 1000));
    if (performance.now() > staleUntil) shown.set(setting, await call.pass());
    return shown.get(setting);
  });
  const { s3 } = await scene.gateway();
  const Bucket = await newS3Bucket(s3);
  for (const Prefix of ["first/", "second/"]) {
    const Rules = [{ ID: "rule", Status: "Enabled", Filter: { Prefix }, Expiration: { Days: 30 } }];
    await s3.putBucketLifecycleConfiguration({ Bucket, LifecycleConfiguration: { Rules } });
    for (const client of [s3, scene.direct])
      expect((await client.getBucketLifecycleConfiguration({ Bucket })).Rules).toMatchObject(Rules);
  }
  await s3.putBucketTagging({ Bucket, Tagging: { TagSet: [{ Key: "a", Value: "b" }] } });
  await s3.deleteBucketTagging({ Bucket });
  expect(await outcome(scene.direct.getBucketTagging({ Bucket }))).toMatch(/^404/);
});

describe("a backend that copies at most 6 MiB in one request", () => {
  const bodies = [randomBytes(5 * MiB), randomBytes(2 * MiB)];
  const limited: Quirk = (call) =>
    call.headers["x-amz-copy-source"]?.endsWith("/large") && !call.query.has("uploadId")
      ? failure(400, "InvalidRequest")
      : undefined;

  test("copies a larger object with its parts and its attributes, also onto itself", async () => {
    const driver = await (await newScene(limited)).driver();
    const source = { bucket: await newBucket(driver), key: "large" };
    const { etag } = await putMultipart(driver, source, bodies);
    const attributes = {
      headers: { "content-type": "text/csv" },
      metadata: { a: "b" },
      tags: [{ key: "c", value: "d" }],
    };
    for (const target of [{ ...source, key: "copy" }, source]) {
      expect((await driver.copyObject(await sourceOf(driver, source), target, { attributes })).etag).toBe(etag);
      expect((await driver.readObject(target, { headOnly: true, withTags: true })).info.attributes).toMatchObject(
        attributes,
      );
      await expectBytes(driver.readObject(target, { partNumber: 2 }), bodies[1]);
    }
  });

  test("copies one that another tool wrote", async () => {
    const scene = await newScene(limited);
    const { s3 } = await scene.gateway();
    const Bucket = await newS3Bucket(s3);
    await scene.direct.completeMultipartUpload(await uploadParts(scene.direct, { Bucket, Key: "large" }, bodies));
    await s3.copyObject({ Bucket, Key: "copy", CopySource: `${Bucket}/large` });
    expect(md5((await download(s3, { Bucket, Key: "copy" })).bytes)).toBe(md5(Buffer.concat(bodies)));
  });
});

test("a backend that takes 2 KB of metadata, prefixes counted, holds 60 items of Cloud Files", async () => {
  const scene = await newScene(({ headers }) => {
    const items = Object.entries(headers).filter(([name]) => name.startsWith("x-amz-meta-"));
    return items.flat().join("").length > 2048 ? failure(400, "MetadataTooLarge") : undefined;
  });
  const client = await (await scene.gateway()).login();
  const path = `${await client.container()}/object`;
  const items = Object.fromEntries(Array.from({ length: 60 }, (_, at) => [`x-object-meta-item-${at}`, "v".repeat(25)]));
  expect((await client.put(path, items, "x")).status).toBe(201);
  expect((await client.head(path)).headers).toMatchObject(items);
  expect((await client.post(path, { ...items, "x-object-meta-more": "yes" })).status).toBe(202);
  expect((await client.get(path)).headers).toMatchObject({ ...items, "x-object-meta-more": "yes" });
});

test.each(["InvalidAccessKeyId", "AccessDenied"])(
  "a backend that refuses our key with %s gives anonymous readers 503",
  async (code) => {
    const scene = await newScene();
    const { s3, url, health } = await scene.gateway();
    const Bucket = bucketName();
    await s3.createBucket({ Bucket, ACL: "public-read" });
    await s3.putObject({ Bucket, Key: "k", Body: "x", ACL: "public-read" });
    const statuses = () =>
      Promise.all(
        [Bucket, bucketName()].map(async (name) => (await fetch(`${url}/${name}/k`, { method: "HEAD" })).status),
      );
    expect(await statuses()).toEqual([200, 404]);
    scene.standIn.quirk = () => failure(403, code);
    expect([await statuses(), await health()]).toEqual([[503, 503], 503]);
  },
);
