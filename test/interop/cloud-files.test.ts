import { randomBytes } from "node:crypto";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { gatewaySettings, startBackend, type TestBackend } from "../support/backend.js";
import { type CloudFiles, linesOf, login } from "../support/cloud-files.js";
import { runProgram } from "../support/programs.js";
import { MIB } from "../support/s3.js";
import { ROOT_KEY, scratchFolder, startTestServer, type TestServer } from "../support/server.js";

const LARGE = "large + file.bin";
const FILES = {
  [LARGE]: randomBytes(3.5 * MIB),
  empty: "",
  "with space.txt": "space",
  "year=2024/a b+c": "plus",
  "100% & more?#": "escapes",
  "café/日本語/\u{1f600}": "unicode",
};

let scratch: string, source: string;

beforeAll(async () => {
  scratch = await scratchFolder();
  source = join(scratch, "source");
  for (const [name, contents] of Object.entries(FILES)) {
    await mkdir(dirname(join(source, name)), { recursive: true });
    await writeFile(join(source, name), contents);
  }
});
afterAll(() => rm(scratch, { recursive: true, force: true }));

describe.each(["fs", "s3"])("on the %s driver", (driver) => {
  let backend: TestBackend | undefined, running: TestServer, client: CloudFiles;

  beforeAll(async () => {
    backend = driver === "s3" ? await startBackend() : undefined;
    running = await startTestServer({ threads: 1, ...(backend && gatewaySettings(backend.option)) });
    client = await login(running.server.addresses.cloudFiles);
  });
  afterAll(async () => {
    await running?.close();
    await backend?.close();
  });

  const swift = (...args) =>
    runProgram("swift", ["-A", `${client.origin}/auth/v1.0`, "-U", ROOT_KEY.id, "-K", ROOT_KEY.secret, ...args]);

  const rclone = (...args) =>
    runProgram("rclone", [...args, "--retries=1"], {
      HOME: scratch,
      RCLONE_SWIFT_AUTH: `${client.origin}/v1.0`,
      RCLONE_SWIFT_USER: ROOT_KEY.id,
      RCLONE_SWIFT_KEY: ROOT_KEY.secret,
      RCLONE_SWIFT_CHUNK_SIZE: "1M",
    });

  async function expectRoundTrip(container: string, copy: string) {
    await runProgram("diff", ["-r", source, copy]);
    expect(linesOf(await client.get(`/${container}_segments`))).toHaveLength(4);
  }

  test.each([
    ["dynamic", [], "x-object-manifest"],
    ["static", ["--use-slo"], "x-static-large-object"],
  ])("swift round-trips a folder with a %s large object", async (container, flags, marker) => {
    const copy = join(scratch, `${driver}-${container}`);
    await swift("upload", ...flags, "--segment-size", String(MIB), "--object-name", "folder", container, source);
    expect((await client.head(`/${container}/folder/${encodeURIComponent(LARGE)}`)).headers).toHaveProperty(marker);
    await swift("download", "--output-dir", copy, container);
    await expectRoundTrip(container, join(copy, "folder"));
    await swift("delete", container);
    expect((await client.head(`/${container}`)).status).toBe(404);
    expect(linesOf(await client.get(`/${container}_segments`))).toEqual([]);
  });

  test("swift makes a TempURL that works", async () => {
    const path = `${await client.container(["shared"])}/shared`;
    await swift("post", "--meta", "Temp-URL-Key:mykey");
    const { stdout } = await swift("tempurl", "GET", "600", client.storageUrl + path, "mykey");
    expect(await (await fetch(stdout.trim())).text()).toBe("shared");
  });

  test("rclone round-trips a folder with a segmented file", async () => {
    const copy = join(scratch, `${driver}-rclone`);
    await rclone("sync", source, ":swift:synced");
    await rclone("check", source, ":swift:synced");
    await rclone("copy", ":swift:synced", copy);
    await expectRoundTrip("synced", copy);
    await rclone("purge", ":swift:synced");
    expect((await client.head("/synced")).status).toBe(404);
    expect(linesOf(await client.get("/synced_segments"))).toEqual([]);
  });
});
