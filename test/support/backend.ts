// The S3 service behind a gateway under test. vitest.config.ts chooses it for each project.
import { spawn } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePorts } from "../../dist/bench/targets/child.js";
import { startServer } from "../../dist/src/index.js";
import { runProgram } from "./programs.js";

/** Undefined where the tests run on the FS driver. */
export const BACKEND = process.env.TEST_BACKEND as "cistern" | "ceph" | "minio" | "moto" | undefined;

const [isCeph, isMinio, isMoto] = ["ceph", "minio", "moto"].map((name) => BACKEND === name);

/** What the storage can do. Where a trait is false, a test asserts the refusal or the documented difference. */
export const traits = {
  /** Whether it refuses a body that does not fit its digest. */
  checksDigests: !isMoto,
  conditionalCompletion: !isCeph,
  /** Whether a completion obeys If-Match, and not only If-None-Match. */
  replacingCompletion: !isMoto,
  conditionalDelete: !isCeph && !isMinio,
  leavesOutParts: !isCeph,
  /** Whether reading a delete marker says that it is one. */
  describesMarkers: !isCeph,
  lifecycleSizes: !isCeph && !isMoto,
  lifecycleKeepsNewerVersions: !isCeph && !isMoto,
  /** Whether a write can have a condition once its bucket has versioning. */
  versionedConditions: !isCeph,
  locksExistingBuckets: !isCeph && !isMinio,
  /** Whether it locks only a bucket that is empty. */
  locksOnlyEmptyBuckets: isMoto,
  /** Whether a copy of a multipart object has its parts and its ETag. */
  copiesParts: !isMinio && !isMoto,
  /** A letter for tags: one beyond ASCII, where that is taken. */
  tagLetter: isMinio ? "e" : "é",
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

async function startMoto(): Promise<TestBackend> {
  const control = connect(Number(process.env.MOTO_CONTROL_PORT), "127.0.0.1");
  const [port] = await once(control, "data");
  return {
    option: { endpoint: `http://127.0.0.1:${Number(String(port))}`, key: "BACKENDKEY", secret: SECRET },
    close: async () => void control.destroy(),
  };
}

async function startMinio(): Promise<TestBackend> {
  await runProgram("minio", ["--version"]);
  const folder = await mkdtemp(join(tmpdir(), "cistern-minio-"));
  const option = { endpoint: `http://127.0.0.1:${await freePorts(1)}`, key: "BACKENDKEY", secret: SECRET };
  const quiet = { MINIO_UPDATE: "off", MINIO_BROWSER: "off", MINIO_CALLHOME_ENABLE: "off" };
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    MINIO_ROOT_USER: option.key,
    MINIO_ROOT_PASSWORD: SECRET,
    ...quiet,
  };
  const args = ["server", "--address", new URL(option.endpoint).host, join(folder, "data")];
  const minio = spawn("minio", args, { env, stdio: "ignore" });
  const ended = once(minio, "exit");
  const isUp = async () => (await fetch(`${option.endpoint}/minio/health/cluster`).catch(() => undefined))?.ok;
  for (let waits = 0; waits < 600 && !(await isUp()); waits++) await sleep(50);
  return {
    option,
    async close() {
      minio.kill("SIGKILL");
      await ended;
      await rm(folder, { recursive: true, force: true });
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
  if (isCeph) return createCephTenant(identity);
  return isMinio ? startMinio() : isMoto ? startMoto() : startCistern();
}

export const gatewaySettings = (option) => ({ drivers: [{ backend: { type: "s3", option } }] });
