import { once } from "node:events";
import { readFile, rm, writeFile } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { startServer } from "../../dist/src/index.js";
import { DEFAULT_ENGINE } from "../support/engines.js";
import { scratchFolder } from "../support/server.js";
import { startProgram } from "./program.js";

const data = await scratchFolder();
afterAll(() => rm(data, { recursive: true }));

const settings = { data, port: 0, threads: 1, logLevel: "silent" };

test("a failed start frees the data folder, and close frees the port", async () => {
  const squatter = createServer().listen(0, "127.0.0.1");
  await once(squatter, "listening");
  const { port } = squatter.address() as AddressInfo;
  await expect(startServer({ ...settings, port })).rejects.toThrow(String(port));
  await once(squatter.close(), "close");

  const server = await startServer({ ...settings, port, cloudFiles: { port: "off" }, admin: { port: "off" } });
  expect(server.addresses).toEqual({ s3: `http://127.0.0.1:${port}` });
  expect((await fetch(`${server.addresses.s3}/~config`)).status).toBe(200);
  await Promise.all([server.close(), server.close()]);
  await expect(fetch(`${server.addresses.s3}/~config`)).rejects.toThrow("fetch failed");
});

test("a program that embeds a server ignores the environment, and ends by itself after close", async () => {
  const script = `
    import { startServer } from "cistern";
    const server = await startServer(${JSON.stringify(settings)});
    console.log(server.engine);
    await server.close();`;
  const program = startProgram(process.execPath, ["--input-type=module", "-e", script], {
    env: { CISTERN_HTTP: "node" },
  });
  expect(await program.ended).toEqual({ code: 0, stdout: `${DEFAULT_ENGINE}\n`, stderr: "" });
});

test("a damaged key file stops the start and is left alone", async () => {
  const path = join(data, "root-key.json");
  await writeFile(path, '{"keyID":"K"}');
  await expect(startServer(settings)).rejects.toThrow(`${path} must hold keyID and secretID`);
  expect(await readFile(path, "utf8")).toBe('{"keyID":"K"}');
});
