import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const run = promisify(execFile);

/** The port that the system offers, or undefined if `wanted` is taken. */
export function tryPort(wanted: number) {
  return new Promise<number | undefined>((resolve) => {
    const probe = createServer().on("error", () => resolve(undefined));
    probe.listen(wanted, "127.0.0.1", () => {
      const { port } = probe.address() as { port: number };
      probe.close(() => resolve(port));
    });
  });
}

async function freePortPair() {
  for (;;) {
    const port = (await tryPort(0))!;
    if (await tryPort(port + 1)) return port;
  }
}

/** Starts a Ceph for the run, unless CEPH_DIR names the state folder of one that ops/ceph/up.sh has started. */
export default async function setup() {
  if (process.env.CEPH_DIR) return undefined;
  const state = await mkdtemp(join(tmpdir(), "cistern-ceph-"));
  const stop = () => run("ops/ceph/down.sh", [state]);
  try {
    await run("ops/ceph/up.sh", [state, String(await freePortPair())], {
      env: { ...process.env, LIFECYCLE_DAY_SECONDS: "10" },
    });
  } catch (error) {
    await stop();
    throw error;
  }
  process.env.CEPH_DIR = state;
  return async () => {
    await stop();
    await rm(state, { recursive: true, force: true });
  };
}
