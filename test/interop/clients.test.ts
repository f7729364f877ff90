import { createHash, randomBytes } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdir, readdir, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { paginateListObjectsV2 } from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import { afterAll, beforeAll, expect, test } from "vitest";
import { runProgram } from "../support/programs.js";
import { type Restartable, startRestartable } from "../support/restartable.js";
import { bucketName, keysOf, MIB } from "../support/s3.js";
import { ROOT_KEY, scratchFolder } from "../support/server.js";

const AWKWARD_NAMES = [
  "with space.txt",
  " padded ",
  "year=2024/a b+c",
  "100% & more; (really), [yes]!",
  "%2F%41",
  "what?#anchor",
  `<tag> "double" 'single'`,
  "~tilde@at:colon$dollar*star",
  "café/日本語/\u{1f600}",
  ".hidden",
  "007",
  "Case",
  "case",
  "a/deep/path/of/many/folders/leaf",
  "n".repeat(200),
];

let scratch: string, source: string, expected: Record<string, string>, store: Restartable;

async function digestsIn(folder: string) {
  const digests = {};
  for (const name of await readdir(folder, { recursive: true })) {
    if (!(await stat(join(folder, name))).isFile()) continue;
    const hash = createHash("sha256");
    await pipeline(createReadStream(join(folder, name)), hash);
    digests[name] = hash.digest("hex");
  }
  return digests;
}

async function placeFor(folder: string, name: string) {
  await mkdir(dirname(join(folder, name)), { recursive: true });
  return join(folder, name);
}

beforeAll(async () => {
  scratch = await scratchFolder();
  source = join(scratch, "source");
  for (const name of AWKWARD_NAMES) await writeFile(await placeFor(source, name), `contents of ${name}`);
  await writeFile(join(source, "empty"), "");
  await writeFile(join(source, "large + file.bin"), randomBytes(100 * MIB));
  expected = await digestsIn(source);
  expect(Object.keys(expected)).toHaveLength(AWKWARD_NAMES.length + 2);
  store = await startRestartable(join(scratch, "data"));
});

afterAll(async () => {
  await store?.close();
  await rm(scratch, { recursive: true, force: true });
});

const run = (program, args, env = {}) =>
  runProgram(program, args, {
    HOME: scratch,
    AWS_ACCESS_KEY_ID: ROOT_KEY.id,
    AWS_SECRET_ACCESS_KEY: ROOT_KEY.secret,
    AWS_DEFAULT_REGION: "us-east-1",
    AWS_EC2_METADATA_DISABLED: "true",
    ...env,
  });

const awsSdk = {
  async upload(Bucket) {
    const client = store.s3;
    await client.createBucket({ Bucket });
    for (const Key of Object.keys(expected)) {
      await new Upload({ client, params: { Bucket, Key, Body: createReadStream(join(source, Key)) } }).done();
    }
  },
  async download(Bucket, target) {
    const client = store.s3;
    for await (const page of paginateListObjectsV2({ client, pageSize: 5 }, { Bucket })) {
      for (const Key of keysOf(page)) {
        const { Body } = await client.getObject({ Bucket, Key });
        await pipeline(Body, createWriteStream(await placeFor(target, Key)));
      }
    }
  },
};

const aws = (...args) => run("aws", ["--endpoint-url", store.url, "s3", ...args]);
const awscli = {
  async upload(bucket) {
    await aws("mb", `s3://${bucket}`);
    await aws("sync", "--only-show-errors", source, `s3://${bucket}`);
  },
  download: (bucket, target) => aws("sync", "--only-show-errors", `s3://${bucket}`, target),
};

function s3cmd(signatureV2: boolean) {
  async function call(...args) {
    const { host } = new URL(store.url);
    const settings = { access_key: ROOT_KEY.id, secret_key: ROOT_KEY.secret, host_base: host, host_bucket: host };
    const lines = Object.entries({ ...settings, use_https: false, signature_v2: signatureV2 });
    await writeFile(join(scratch, ".s3cfg"), `[default]\n${lines.map((line) => line.join(" = ")).join("\n")}\n`);
    // s3cmd falls back to the other signature when the first is refused, and says so only in its debug log.
    const { stderr } = await run("s3cmd", ["--debug", "--no-progress", ...args]);
    const used = new Set(stderr.match(/Using signature v\d/g));
    expect([...used]).toEqual([`Using signature v${signatureV2 ? 2 : 4}`]);
  }
  return {
    async upload(bucket) {
      await call("mb", `s3://${bucket}`);
      await call("sync", `${source}/`, `s3://${bucket}/`);
    },
    download: (bucket, target) => call("sync", `s3://${bucket}/`, `${target}/`),
  };
}

const rcloneCall = (...args) =>
  run("rclone", [...args, "--retries=1", "--low-level-retries=1"], {
    RCLONE_S3_PROVIDER: "Other",
    RCLONE_S3_ENDPOINT: store.url,
    RCLONE_S3_ACCESS_KEY_ID: ROOT_KEY.id,
    RCLONE_S3_SECRET_ACCESS_KEY: ROOT_KEY.secret,
  });
const rclone = {
  async upload(bucket) {
    await rcloneCall("sync", source, `:s3:${bucket}`);
    await rcloneCall("check", source, `:s3:${bucket}`);
  },
  download: (bucket, target) => rcloneCall("sync", `:s3:${bucket}`, target),
};

const resticCall = (bucket, ...args) =>
  run("restic", ["--no-cache", "--quiet", "--repo", `s3:${store.url}/${bucket}`, ...args], { RESTIC_PASSWORD: "test" });
const restic = {
  async upload(bucket) {
    await resticCall(bucket, "init");
    await resticCall(bucket, "backup", source);
    await resticCall(bucket, "check", "--read-data");
  },
  download: (bucket, target) => resticCall(bucket, "restore", "latest", "--target", target),
  restoresFullPath: true,
};

test.each([
  ["the AWS SDK", awsSdk],
  ["awscli", awscli],
  ["s3cmd with signature 4", s3cmd(false)],
  ["s3cmd with signature 2", s3cmd(true)],
  ["rclone", rclone],
  ["restic", restic],
])("a folder goes up and comes back through %s, also after a restart", async (_, client: any) => {
  const bucket = bucketName();
  async function fetchDigests() {
    const target = join(scratch, bucket);
    await mkdir(target);
    await client.download(bucket, target);
    const digests = await digestsIn(client.restoresFullPath ? join(target, source) : target);
    await rm(target, { recursive: true });
    return digests;
  }
  await client.upload(bucket);
  expect(await fetchDigests()).toEqual(expected);
  await store.restart();
  expect(await fetchDigests()).toEqual(expected);
});
