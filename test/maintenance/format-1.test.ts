import { execFileSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import ids from "../fixtures/format-1.json";
import * as sent from "../fixtures/format-1-contents.mjs";
import { login, request } from "../support/cloud-files.js";
import { download, etagOf, keysOf, md5, outcome, readText, sdk } from "../support/s3.js";
import { scratchFolder, startTestServer } from "../support/server.js";
import { cistern, pathOf, query } from "./rig.js";

let data: string;
let running: any;
let s3: any;
let leftovers: string[];

beforeAll(async () => {
  data = await scratchFolder();
  execFileSync("tar", ["-xzf", "test/fixtures/format-1.tar.gz", "-C", data]);
  const unused = query(data, "SELECT file FROM reserved UNION ALL SELECT file FROM garbage");
  leftovers = unused.map((file) => pathOf(data, file)).filter((path) => existsSync(path));
  running = await startTestServer({ data, threads: 1, keyID: undefined, secretID: undefined });
  s3 = sdk(running.url, ids.rootKey);
});

afterAll(async () => {
  await running?.close();
  rmSync(data, { recursive: true, force: true });
});

test("objects: inline, empty, in a file, copied, and of parts", async () => {
  const Bucket = "plain";
  const keys = keysOf(await s3.listObjectsV2({ Bucket }));
  expect(keys).toEqual(["copy", "empty", "file", "inline é", "multipart", "theirs"]);
  const read = (Key) => download(s3, { Bucket, Key, ChecksumMode: "ENABLED" });
  expect(await read("inline é")).toMatchObject({ ...sent.HEADERS, bytes: Buffer.from(sent.INLINE) });
  expect(await read("empty")).toMatchObject({ ContentLength: 0, ETag: etagOf("") });
  for (const { bytes, ETag, ChecksumCRC32 } of [await read("file"), await read("copy")]) {
    expect([md5(bytes), ETag, ChecksumCRC32]).toEqual([md5(sent.FILE), etagOf(sent.FILE), "V+AGVA=="]);
  }
  const joined = await read("multipart");
  expect(md5(joined.bytes)).toBe(md5(Buffer.concat(sent.PARTS)));
  expect(joined).toMatchObject({
    ETag: '"a8b0759a319ce00ab164f0f509ce4fa4-2"',
    ChecksumSHA256: "GXk5cAjosnSlk1vxM57N4Xj2lgbR868N/e0UpTkiD2Y=-2",
  });
  expect(await download(s3, { Bucket, Key: "multipart", PartNumber: 2 })).toMatchObject({ bytes: sent.PARTS[1] });
});

test("tags, ACLs and owners", async () => {
  const Bucket = "plain";
  expect((await s3.getObjectTagging({ Bucket, Key: "inline é" })).TagSet).toEqual(sent.TAGS);
  expect((await request(running.url, "HEAD", "/plain/file")).status).toBe(200);
  expect((await request(running.url, "HEAD", "/plain/copy")).status).toBe(403);
  const grants = (await s3.getBucketAcl({ Bucket })).Grants.map((grant) => `${grant.Grantee.ID} ${grant.Permission}`);
  expect(grants.sort()).toEqual(["other WRITE", "root FULL_CONTROL"]);
  expect((await sdk(running.url, sent.OTHER_ACCOUNT.keys[0]).getObjectAcl({ Bucket, Key: "theirs" })).Owner?.ID).toBe(
    "other",
  );
});

test("versions, null versions and delete markers", async () => {
  const Bucket = "versions";
  const { second, third, hidden, marker } = ids.versions;
  const { Versions, DeleteMarkers } = await s3.listObjectVersions({ Bucket });
  const row = ({ Key, VersionId, IsLatest }) => [Key, VersionId, IsLatest];
  const text = async ({ Key, VersionId }) => (await download(s3, { Bucket, Key, VersionId })).bytes.toString();
  expect(await Promise.all(Versions.map(async (version) => [...row(version), await text(version)]))).toEqual([
    ["doc", third, true, "third of three"],
    ["doc", second, false, "second of three"],
    ["doc", "null", false, "first of three"],
    ["gone", hidden, false, "under a marker"],
  ]);
  expect(DeleteMarkers.map(row)).toEqual([
    ["gone", marker, true],
    ["null-marker", "null", true],
  ]);
  expect((await s3.getBucketVersioning({ Bucket })).Status).toBe("Suspended");
});

test("locks", async () => {
  const Bucket = "locked";
  expect((await s3.getObjectLockConfiguration({ Bucket })).ObjectLockConfiguration).toEqual(sent.LOCK);
  const locks = {
    held: { ObjectLockLegalHoldStatus: "ON" },
    retained: { ObjectLockMode: "COMPLIANCE", ObjectLockRetainUntilDate: sent.FAR_FUTURE },
  };
  for (const [Key, lock] of Object.entries(locks)) {
    const head = await s3.headObject({ Bucket, Key });
    expect(head).toMatchObject(lock);
    expect(await outcome(s3.deleteObject({ Bucket, Key, VersionId: head.VersionId }))).toBe("403 AccessDenied");
  }
});

test.each(sent.SETTINGS)("the setting %s", async (name, member, value) => {
  const { $metadata, ...reply } = await s3[`get${name}`]({ Bucket: "settings" });
  const found = reply[member] ?? reply;
  if (typeof value === "string") expect(found).toBe(value);
  else expect(found).toMatchObject(value);
});

test("Cloud Files: metadata, manifests, expiry and the CDN", async () => {
  const files = await login(running.server.addresses.cloudFiles, ids.rootKey);
  expect((await files.head()).headers["x-account-meta-team"]).toBe("storage");
  expect((await files.head("/Cloud_Files")).headers["x-container-meta-purpose"]).toBe("fixture");
  expect((await files.head("/versions")).headers).toMatchObject({
    "x-container-object-count": "1",
    "x-container-bytes-used": "14",
  });
  expect((await files.get("/Cloud_Files/dynamic")).text).toBe("one two");
  expect((await files.get("/Cloud_Files/static")).text).toBe("twoone ");
  expect((await files.get("/Cloud_Files/expiring")).headers["x-delete-at"]).toBe("7258118400");
  expect((await files.get("/Cloud_Files/expired")).status).toBe(404);
  expect(await request(running.url, "GET", `${ids.cdnPath}/segment/2`)).toMatchObject({
    text: "two",
    headers: { "cache-control": expect.stringContaining("max-age=3600") },
  });
});

test("an account with its keys and quotas", async () => {
  const [full, limited] = [sdk(running.url, ids.keys.full), sdk(running.url, ids.keys.limited)];
  const put = (client, Bucket, size) => outcome(client.putObject({ Bucket, Key: "new", Body: Buffer.alloc(size) }));
  expect(await full.listBuckets()).toMatchObject({
    Owner: { ID: "app", DisplayName: "App" },
    Buckets: [{ Name: "capped" }, { Name: "roomy" }],
  });
  expect(await readText(limited, "capped", "only")).toBe("only");
  expect(await put(limited, "capped", 1)).toBe("403 AccessDenied");
  expect(await outcome(limited.listObjectsV2({ Bucket: "roomy" }))).toBe("403 AccessDenied");
  expect(await put(full, "capped", 1)).toBe("403 QuotaExceeded");
  expect(await put(full, "roomy", 97)).toBe("403 QuotaExceeded");
  expect(await put(full, "roomy", 96)).toBe("200");
});

test("the open upload can be completed", async () => {
  const { Uploads } = await s3.listMultipartUploads({ Bucket: "plain" });
  expect(Uploads).toMatchObject([{ Key: "open", UploadId: ids.upload.UploadId }]);
  await s3.completeMultipartUpload(ids.upload);
  expect(await readText(s3, "plain", "open")).toBe(sent.OPEN_PART.toString());
  expect((await s3.headObject({ Bucket: "plain", Key: "open" })).ContentType).toBe("text/csv");
});

test("the reserved file and the garbage are removed, and the rest passes the check", async () => {
  expect(leftovers).toHaveLength(2);
  await expect.poll(() => leftovers.filter((path) => existsSync(path)), { timeout: 30_000 }).toEqual([]);
  const { code, stdout } = await cistern("check", "--data", data);
  expect([code, stdout]).toEqual([0, expect.stringContaining("no damage, no strays")]);
});
