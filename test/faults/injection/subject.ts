import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { download, md5, outcome, sdk } from "../../support/s3.js";
import { ROOT_KEY } from "../../support/server.js";

export const Bucket = "faults";
export const SMALL = 3000;
export const LARGE = 1_200_000;
export const SOON = { timeout: 15_000, interval: 25 };
const MAX_INLINE_BYTES = 64 * 1024;

/** A server in a process of its own, on which a test brings about a fault. */
export async function startSubject(data: string, env = {}, flags: string[] = []) {
  const args = ["dist/src/cli/bin.cjs", "serve", "--data", data, "--port", "0", "--threads", "1", ...flags];
  const child = spawn(process.execPath, args, {
    env: { ...process.env, CISTERN_ACCESS_KEY: ROOT_KEY.id, CISTERN_SECRET_KEY: ROOT_KEY.secret, ...env },
  });
  const ended = once(child, "close");
  let output = "";
  const url = await new Promise<string>((resolve, reject) => {
    const read = (text) => {
      output += text;
      const address = /S3 address +(\S+)\s/.exec(output)?.[1];
      if (address) resolve(address);
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    void ended.then(() => reject(new Error(`The server ended before serving:\n${output}`)));
  });
  const s3 = sdk(url);
  const digestOf = async (Key: string) => md5((await download(s3, { Bucket, Key })).bytes);
  const list = async () => (await s3.listObjectsV2({ Bucket })).Contents ?? [];
  const countFiles = () =>
    readdirSync(join(data, "blobs"), { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()).length;

  return {
    url,
    s3,
    digestOf,
    list,
    countFiles,
    output: () => output,
    put: (Key: string, Body: Buffer) => outcome(s3.putObject({ Bucket, Key, Body })),
    remove: (Key: string) => outcome(s3.deleteObject({ Bucket, Key })),
    health: () => fetch(`${url}/~config`).then((reply) => reply.status, String),
    /** Every listed object reads back whole, and no file is there but theirs. */
    async expectConsistent() {
      const objects = await list();
      for (const { Key, ETag } of objects) expect(`"${await digestOf(Key!)}"`, Key).toBe(ETag);
      await expect.poll(countFiles, SOON).toBe(objects.filter(({ Size }) => Size! > MAX_INLINE_BYTES).length);
    },
    async stop(signal: NodeJS.Signals = "SIGKILL") {
      child.kill(signal);
      return (await ended)[0];
    },
  };
}

export type Subject = Awaited<ReturnType<typeof startSubject>>;
