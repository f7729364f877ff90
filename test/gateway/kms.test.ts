import { randomBytes } from "node:crypto";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { runProgram } from "../support/programs.js";
import { bucketName, etagOf, MIB, outcome, uploadParts } from "../support/s3.js";
import { ROOT_KEY, scratchFolder } from "../support/server.js";
import { kms } from "./quirks.js";
import { useScenes } from "./scene.js";

const newScene = useScenes();
const FILES = { small: randomBytes(300), medium: randomBytes(300_000), large: randomBytes(6 * MIB) };
let scratch: string, source: string;

beforeAll(async () => {
  scratch = await scratchFolder();
  source = join(scratch, "source");
  await mkdir(source);
  for (const [name, bytes] of Object.entries(FILES)) await writeFile(join(source, name), bytes);
});
afterAll(() => rm(scratch, { recursive: true, force: true }));

describe.each(["one bucket", "every bucket"])("where the backend encrypts %s with KMS", (where) => {
  async function begin() {
    const Bucket = bucketName();
    const scene = await newScene(kms(where === "one bucket" ? Bucket : undefined));
    const gateway = await scene.gateway();
    await gateway.s3.createBucket({ Bucket });
    return { ...gateway, Bucket, copy: join(scratch, Bucket) };
  }

  test("s3cmd round-trips a folder, and then has nothing to send", async () => {
    const { url, Bucket, copy } = await begin();
    const { host } = new URL(url);
    const access = [
      `--access_key=${ROOT_KEY.id}`,
      `--secret_key=${ROOT_KEY.secret}`,
      `--host=${host}`,
      `--host-bucket=${host}`,
    ];
    const options = ["--config=/dev/null", "--no-ssl", "--region=us-east-1", "--multipart-chunk-size-mb=5", ...access];
    const sync = (from: string, to: string) =>
      runProgram("s3cmd", [...options, "sync", `${from}/`, `${to}/`], { HOME: scratch });
    expect((await sync(source, `s3://${Bucket}`)).stderr).not.toMatch(/MD5/);
    expect((await sync(source, `s3://${Bucket}`)).stdout).not.toMatch(/upload:/);
    await mkdir(copy);
    await sync(`s3://${Bucket}`, copy);
    await runProgram("diff", ["-r", source, copy]);
  });

  test("swift round-trips a folder with a large object", async () => {
    const { login, Bucket, copy } = await begin();
    const access = ["-A", `${(await login()).origin}/auth/v1.0`, "-U", ROOT_KEY.id, "-K", ROOT_KEY.secret];
    const segments = ["--use-slo", "--segment-size", String(4 * MIB), "--segment-container", Bucket];
    await runProgram("swift", [...access, "upload", ...segments, "--object-name", "folder", Bucket, source]);
    await runProgram("swift", [
      ...access,
      "download",
      "--output-dir",
      copy,
      Bucket,
      ...Object.keys(FILES).map((name) => `folder/${name}`),
    ]);
    await runProgram("diff", ["-r", source, join(copy, "folder")]);
  });

  test("an object has one ETag in replies, listings, copies and conditions", async () => {
    const { s3, Bucket } = await begin();
    const [Body, ETag] = [FILES.medium, etagOf(FILES.medium)];
    expect((await s3.putObject({ Bucket, Key: "a", Body })).ETag).toBe(ETag);
    const copied = await s3.copyObject({ Bucket, Key: "b", CopySource: `${Bucket}/a`, CopySourceIfMatch: ETag });
    expect(copied.CopyObjectResult.ETag).toBe(ETag);
    const completion = await uploadParts(s3, { Bucket, Key: "c" }, [Body]);
    expect(completion.MultipartUpload.Parts[0].ETag).toBe(ETag);
    const joined = (await s3.completeMultipartUpload(completion)).ETag;
    expect((await s3.completeMultipartUpload(completion)).ETag).toBe(joined);

    const heads = await Promise.all([..."abc"].map((Key) => s3.headObject({ Bucket, Key })));
    for (const found of [
      heads,
      (await s3.listObjectsV2({ Bucket })).Contents,
      (await s3.listObjectVersions({ Bucket })).Versions,
    ])
      expect(found.map((object) => object.ETag)).toEqual([ETag, ETag, joined]);
    const replace = () => outcome(s3.putObject({ Bucket, Key: "a", Body: "new", IfMatch: ETag }));
    expect([await replace(), await replace()]).toEqual(["200", "412 PreconditionFailed"]);
  });
});
