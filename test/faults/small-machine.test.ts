import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { scratch } from "../maintenance/rig.js";
import { startProgram } from "../server/program.js";
import { ENGINES } from "../support/engines.js";
import { send, signV4 } from "../support/raw.js";
import { MIB } from "../support/s3.js";

const PARALLEL = 200;
/** From version 24 on, Node maps so much for code that it cannot even start under the plain limit. */
const LIMIT_MIB = 512 + (Number.parseInt(process.versions.node, 10) >= 24 ? 768 : 0);

test.each(ENGINES)("with default settings in 512 MiB, %s serves or refuses a crowd, and lives", async (http) => {
  const serve = ["dist/src/cli/bin.cjs", "serve", "--port", "0", "--http", http, "--data", await scratch()];
  const program = startProgram(
    "bash",
    ["-c", `ulimit -d ${LIMIT_MIB * 1024} && exec "$@"`, "-", process.execPath, ...serve],
    {
      env: { PATH: process.env.PATH },
    },
  );
  const { url, key } = await program.serving();
  const call = (method: string, path: string, body = undefined) =>
    send(url, { ...signV4(url, key, { method, path }), body });
  /** The numbers of the requests that were served. */
  async function crowd(request: (index: number) => Promise<number>) {
    const statuses = await Promise.all(Array.from({ length: PARALLEL }, (_, index) => request(index)));
    expect(statuses.filter((status) => status !== 200 && status !== 503)).toEqual([]);
    return statuses.flatMap((status, index) => (status === 200 ? [index] : []));
  }

  const body = randomBytes(8 * MIB);
  await call("PUT", "/small");
  let stored: number[] = [];
  for (let round = 0; round < 3; round++) {
    stored = await crowd(async (index) => {
      const signed = signV4(url, key, {
        method: "PUT",
        path: `/small/${index}`,
        headers: { "content-length": body.length },
      });
      return (await send(url, { ...signed, body: [body] })).status;
    });
    // As many as awscli sends at once.
    expect(stored.length).toBeGreaterThanOrEqual(10);
  }
  const served = await crowd(async (index) => {
    const { status, bytes } = await call("GET", `/small/${stored[index % stored.length]}`);
    expect(status !== 200 || bytes.equals(body)).toBe(true);
    return status;
  });
  expect(served.length).toBeGreaterThanOrEqual(10);
  expect((await program.stop("SIGINT")).code).toBe(0);
});
