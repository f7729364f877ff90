import { expect, onTestFinished, test, vi } from "vitest";
import { useFiles } from "../config/files.js";
import { startProgram } from "../server/program.js";
import { gatewaySettings } from "../support/backend.js";
import { bucketName, outcome, sdk } from "../support/s3.js";
import { OTHER_KEY, ROOT_KEY, startTestServer } from "../support/server.js";
import { useRig } from "./rig.js";

const rig = useRig();
const { file } = useFiles();
const PATIENCE = { timeout: 30_000, interval: 100 };
const RULE = { Status: "Enabled", Filter: { Prefix: "old/" }, Expiration: { Days: 7 } };

async function startGateway(buckets, option = {}, threads = 1) {
  const gateway = await startTestServer({ ...gatewaySettings({ ...rig.option, ...option }), threads, buckets });
  onTestFinished(() => gateway.close());
  return gateway;
}

/** On several connections, to meet every thread. */
async function readiness(url: string) {
  const replies = await Promise.all(Array.from({ length: 12 }, () => fetch(`${url}/~config`)));
  return [...new Set(replies.map(({ status }) => status))];
}

test("gateways that start together on an empty backend all serve the same buckets", async () => {
  const buckets = Array.from({ length: 8 }, (_, index) => ({
    name: bucketName(),
    account: "other",
    public: true,
    lifecycle: [RULE],
    ...(index % 2 ? { objectLock: true } : { versioning: true }),
  }));
  const gateways = await Promise.all(Array.from({ length: 4 }, () => startGateway(buckets, { systemBucket: "fresh" })));
  for (const { url } of gateways) {
    expect(await readiness(url)).toEqual([200]);
    const other = sdk(url, OTHER_KEY);
    expect((await other.listBuckets()).Buckets!.map(({ Name }) => Name)).toEqual(
      buckets.map(({ name }) => name).sort(),
    );
    for (const { name: Bucket } of buckets) {
      expect(JSON.parse((await other.getBucketPolicy({ Bucket })).Policy!).Statement).toHaveLength(1);
    }
  }
  for (const { name: Bucket } of buckets) {
    expect((await rig.direct.getBucketVersioning({ Bucket })).Status).toBe("Enabled");
    expect((await rig.direct.getBucketLifecycleConfiguration({ Bucket })).Rules).toMatchObject([{ ID: "declared-1" }]);
  }
});

test("a gateway finishes a bucket that another makes between its look and its request", async () => {
  const Bucket = bucketName();
  const entry = { name: Bucket, account: "other", versioning: true, public: true };
  const rival = vi.fn(() => startGateway([entry]));
  rig.proxy.before(`PUT /${Bucket}`, rival);
  const other = sdk((await startGateway([entry])).url, OTHER_KEY);
  expect(rival).toHaveBeenCalledOnce();
  expect((await other.getBucketPolicyStatus({ Bucket })).PolicyStatus).toEqual({ IsPublic: true });
  expect((await other.getBucketVersioning({ Bucket })).Status).toBe("Enabled");
});

test("a repeated start writes nothing to the backend", async () => {
  const buckets = [{ name: bucketName(), public: true, objectLock: true, lifecycle: [RULE] }];
  await startGateway(buckets);
  const write = vi.fn(async () => {});
  rig.proxy.before("PUT ", write);
  await startGateway(buckets);
  expect(write).not.toHaveBeenCalled();
});

test.each(["down", "stall", { status: 403, code: "AccessDenied" }])(
  "a gateway starts while its backend is %j, and is ready once the buckets stand",
  async (mode) => {
    const Bucket = bucketName();
    await rig.proxy.set(mode);
    const { url } = await startGateway([Bucket], {}, 2);
    expect(await readiness(url)).toEqual([503]);
    await rig.proxy.set("pass");
    await vi.waitFor(async () => expect(await readiness(url)).toEqual([200]), PATIENCE);
    expect(await outcome(rig.direct.headBucket({ Bucket }))).toBe("200");
  },
);

test("a wrong entry stops the start also while the backend is down", async () => {
  await rig.proxy.set("down");
  onTestFinished(() => rig.proxy.set("pass"));
  await expect(startGateway([{ name: "wrong", cors: [{}] }])).rejects.toThrow(/"wrong".*CORSRule needs/);
});

test("a refusal that shows only after an outage is logged, and keeps the gateway unready until it is mended", async () => {
  const Bucket = bucketName();
  await rig.other.createBucket({ Bucket });
  await rig.proxy.set("down");
  const settings = { port: 0, threads: 2, keyID: ROOT_KEY.id, secretID: ROOT_KEY.secret, buckets: [Bucket] };
  const config = file("gateway.json", JSON.stringify({ ...settings, ...gatewaySettings(rig.option) }));
  const env = { AWS_EC2_METADATA_DISABLED: "true" };
  const gateway = startProgram(process.execPath, ["dist/src/cli/bin.cjs", "serve", "-f", config], { env });
  const { url } = await gateway.serving();
  await rig.proxy.set("pass");
  await vi.waitFor(() => expect(gateway.output.stderr).toMatch(/"error".*belongs to the account/), PATIENCE);
  expect(gateway.output.stderr).toMatch(/"warn".*ECONNREFUSED.*trying again/);
  expect(await readiness(url)).toEqual([503]);
  await rig.other.deleteBucket({ Bucket });
  await vi.waitFor(async () => expect(await readiness(url)).toEqual([200]), PATIENCE);
});
