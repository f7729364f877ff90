import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { freePorts } from "../../dist/bench/targets/child.js";

const run = promisify(execFile);

/** Starts a Ceph for the run, unless CEPH_DIR names the state folder of one that ops/ceph/up.sh has started. */
export default async function setup() {
  if (process.env.CEPH_DIR) return undefined;
  const state = await mkdtemp(join(tmpdir(), "cistern-ceph-"));
  const stop = () => run("ops/ceph/down.sh", [state]);
  try {
    await run("ops/ceph/up.sh", [state, String(await freePorts(2))], {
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
