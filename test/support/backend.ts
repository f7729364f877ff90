// The S3 service behind a gateway under test. vitest.config.ts chooses it for each project.
import { createHash, randomUUID } from "node:crypto";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startServer } from "../../dist/src/index.js";
import { runProgram } from "./programs.js";

/** Undefined where the tests run on the FS driver. */
export const BACKEND = process.env.TEST_BACKEND as "cistern" | "ceph" | undefined;

const isCeph = BACKEND === "ceph";

/** What the storage can do. Where a trait is false, a test asserts the refusal or the documented difference. */
export const traits = {
  conditionalCompletion: !isCeph,
  conditionalDelete: !isCeph,
  leavesOutParts: !isCeph,
  /** Whether reading a delete marker says that it is one. */
  describesMarkers: !isCeph,
  lifecycleSizes: !isCeph,
  lifecycleKeepsNewerVersions: !isCeph,
  /** Whether a write can have a condition once its bucket has versioning. */
  versionedConditions: !isCeph,
  locksExistingBuckets: !isCeph,
  /** How long a new lifecycle rule may take to act. Ceph waits for its next daily pass; ops/ceph/up.sh shortens its day. */
  lifecycleDelayMs: isCeph ? 120_000 : 30_000,
};

export interface TestBackend {
  /** The S3 driver's options. */
  option: { endpoint: string; key: string; secret: string };
  /** Its data folder, if it is a Cistern. */
  data?: string;
  close(): Promise<void>;
}

const SECRET = "backend-secret-for-tests";

async function startCistern(): Promise<TestBackend> {
  const data = await mkdtemp(join(tmpdir(), "cistern-backend-"));
  const key = "BACKENDKEY";
  const settings = { data, port: 0, threads: 1, keyID: key, secretID: SECRET, maxBuckets: 10_000 };
  const server = await startServer({ ...settings, logLevel: "silent" });
  return {
    option: { endpoint: server.addresses.s3, key, secret: SECRET },
    data,
    async close() {
      await server.close();
      await rm(data, { recursive: true, force: true });
    },
  };
}

const tenants = new Set<string>();

/** A tenant has bucket names of its own, so tests that share one Ceph do not meet. */
async function createCephTenant(identity: string): Promise<TestBackend> {
  const conf = join(process.env.CEPH_DIR!, "ceph.conf");
  const [, address] = /endpoint=(\S+)/.exec(await readFile(conf, "utf8"))!;
  const key = `test${createHash("sha1").update(identity).digest("hex").slice(0, 16)}`;
  const user = ["--tenant", key, "--uid", "test", "--display-name", "Test", "--max-buckets", "0"];
  if (!tenants.has(key)) {
    await runProgram("radosgw-admin", [
      "--conf",
      conf,
      "user",
      "create",
      ...user,
      "--access-key",
      key,
      "--secret",
      SECRET,
    ]);
    tenants.add(key);
  }
  return { option: { endpoint: `http://${address}`, key, secret: SECRET }, close: async () => {} };
}

/** An empty backend. On Ceph, the same `identity` leads back to the same buckets. */
export function startBackend(identity: string = randomUUID()): Promise<TestBackend> {
  return isCeph ? createCephTenant(identity) : startCistern();
}

export const gatewaySettings = (option) => ({ drivers: [{ backend: { type: "s3", option } }] });
