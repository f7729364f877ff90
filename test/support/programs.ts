import { execFile } from "node:child_process";
import { promisify } from "node:util";

const TIMEOUT_MS = 240_000;
const MAX_OUTPUT_BYTES = 16 * 1024 * 1024;

/** Runs a program with no environment but PATH and `env`, so that it finds none of the user's own keys or proxies. */
export async function runProgram(program: string, args: string[], env = {}) {
  const options = { env: { PATH: process.env.PATH, LC_ALL: "C.UTF-8", ...env }, timeout: TIMEOUT_MS };
  try {
    return await promisify(execFile)(program, args, { ...options, maxBuffer: MAX_OUTPUT_BYTES });
  } catch (error: any) {
    if (error.code !== "ENOENT") throw error;
    throw new Error(`${program} is not installed. .ci/run lists the Debian packages that these tests need.`);
  }
}
