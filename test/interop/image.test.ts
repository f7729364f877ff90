// Builds ops/Dockerfile and runs it, also as ops/compose.yaml does. Needs root, buildah, debootstrap and docker-compose.
import { randomBytes } from "node:crypto";
import { chown, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { freePorts } from "../../dist/bench/targets/child.js";
import { startProgram } from "../server/program.js";
import { makeCertificate } from "../support/certificate.js";
import { runProgram } from "../support/programs.js";
import { download, MIB, md5, newBucket, readText, sdk } from "../support/s3.js";
import { ROOT_KEY, scratchFolder } from "../support/server.js";
import { buildImage } from "./image-build.js";

const USER = 1000;
const BUILD_TIMEOUT_MS = 900_000;
const PATIENCE = { timeout: 60_000 };
const ROOT_VARIABLES = { CISTERN_ACCESS_KEY: ROOT_KEY.id, CISTERN_SECRET_KEY: ROOT_KEY.secret };

const scratch = await scratchFolder();
let image: Awaited<ReturnType<typeof buildImage>>;
beforeAll(async () => {
  image = await buildImage(join(scratch, "store"));
}, BUILD_TIMEOUT_MS);
afterAll(() => rm(scratch, { recursive: true, force: true }));

async function folderOfUser() {
  const folder = await mkdtemp(join(scratch, "mount-"));
  await chown(folder, USER, USER);
  return folder;
}

/** A container shares this machine's network, so it gets loopback in place of every interface. */
async function containerWith(variables = {}, mounts = {}) {
  const { files, runArguments, remove } = await image.newContainer({ CISTERN_HOST: "127.0.0.1", ...variables }, mounts);
  onTestFinished(async () => void (await remove()));
  const run = (command: string[]) =>
    startProgram("buildah", [...runArguments, ...command], { env: { PATH: process.env.PATH } });

  async function start() {
    const pidFile = "/tmp/server.pid";
    // buildah passes no signal on, so the test needs the ID of the server itself.
    const program = run([
      "sh",
      "-c",
      'echo $$ >"$0" && exec "$@"',
      pidFile,
      ...image.config.Entrypoint,
      ...image.config.Cmd,
    ]);
    let running = true;
    const ended = program.ended.finally(() => {
      running = false;
    });
    await expect.poll(() => !running || program.output.stdout.includes("Try it:"), PATIENCE).toBe(true);
    expect(running, program.output.stderr).toBe(true);
    const pid = Number(await readFile(join(files, pidFile), "utf8"));
    function stop(signal: NodeJS.Signals = "SIGTERM") {
      if (running) process.kill(pid, signal);
      return ended;
    }
    onTestFinished(async () => void (await stop("SIGINT")));
    return { output: program.output, stop };
  }

  async function health([form, ...command]: string[] = image.config.Healthcheck.Test) {
    expect(form).toBe("CMD");
    return (await run(command).ended).code;
  }
  return { files, run, start, health };
}

test("the image holds the native code of its own platform and Node, and no other", async () => {
  const container = await containerWith();
  const abi = (await container.run(["node", "-p", "process.versions.modules"]).ended).stdout.trim();
  const paths = await readdir(join(container.files, "opt/cistern"), { recursive: true });
  const { arch } = process;
  expect(paths.filter((path) => /\.(node|so|dll|dylib|exe)$/.test(path)).sort()).toEqual([
    `node_modules/@napi-rs/nice-linux-${arch}-gnu/nice.linux-${arch}-gnu.node`,
    `node_modules/@node-rs/crc32-linux-${arch}-gnu/crc32.linux-${arch}-gnu.node`,
    `node_modules/better-sqlite3/prebuilds/linux-${arch}.node`,
    `node_modules/uws-pack/dist/bin/uws_linux_${arch}_${abi}.node`,
  ]);
  expect(paths.filter((path) => /^node_modules\/(@photostructure|@esbuild\/|typescript|vitest)/.test(path))).toEqual(
    [],
  );
  expect(await readdir(join(container.files, "opt/cistern/ops"))).toEqual(["healthcheck.mjs"]);
});

test("the image's user owns /data, and cannot change the program", async () => {
  expect(image.config.Env).toEqual(expect.arrayContaining(["CISTERN_HOST=0.0.0.0", "CISTERN_DATA=/data"]));
  expect(Object.keys(image.config.Volumes)).toEqual(["/data"]);
  const { stdout } = await (await containerWith()).run(["sh", "-c", "id -u && find /opt/cistern /data -writable"])
    .ended;
  expect(stdout).toBe(`${USER}\n/data\n`);
});

test("objects outlive a restart, and the health check tells whether the server runs", async () => {
  const port = await freePorts(3);
  const container = await containerWith({ ...ROOT_VARIABLES, CISTERN_PORT: String(port) });
  const s3 = sdk(`http://127.0.0.1:${port}`);
  const bodies = { small: randomBytes(100), large: randomBytes(3 * MIB) };

  const first = await container.start();
  expect(first.output.stdout).toContain("uWebSockets.js");
  expect(await container.health()).toBe(0);
  const Bucket = await newBucket(s3);
  for (const [Key, Body] of Object.entries(bodies)) await s3.putObject({ Bucket, Key, Body });
  expect((await first.stop()).code).toBe(0);
  expect(await container.health()).toBe(1);
  expect((await container.run(["ls", "/data"]).ended).stdout).toContain("blobs");

  await container.start();
  for (const [Key, Body] of Object.entries(bodies)) {
    expect(md5((await download(s3, { Bucket, Key })).bytes)).toBe(md5(Body));
  }
  expect((await fetch(`http://127.0.0.1:${port + 2}/`)).headers.get("content-type")).toContain("text/html");
  const created = await container.run(["cistern", "key", "create", "root"]).ended;
  expect(created.code, created.stderr).toBe(0);
});

test("the health check follows a port and TLS that the configuration file sets", async () => {
  const folder = await folderOfUser();
  const { tls } = await makeCertificate(folder);
  await chown(tls.key, USER, USER);
  const inside = (path: string) => join("/mnt", basename(path));
  const settings = { port: await freePorts(3), tls: { cert: inside(tls.cert), key: inside(tls.key) } };
  await writeFile(join(folder, "cistern.json"), JSON.stringify(settings));
  const container = await containerWith({ CISTERN_CONFIG: "/mnt/cistern.json" }, { "/mnt": folder });
  expect((await container.start()).output.stdout).toContain(`https://127.0.0.1:${settings.port}`);
  expect(await container.health()).toBe(0);
});

test("a gateway whose backend is down is healthy, but not ready", async () => {
  const [port, folder] = [await freePorts(4), await folderOfUser()];
  const option = { endpoint: `http://127.0.0.1:${port + 3}`, key: "key", secret: "secret" };
  await writeFile(join(folder, "cistern.json"), JSON.stringify({ port, drivers: [{ up: { type: "s3", option } }] }));
  const container = await containerWith({ ...ROOT_VARIABLES, CISTERN_CONFIG: "/mnt/cistern.json" }, { "/mnt": folder });
  await container.start();
  expect((await fetch(`http://127.0.0.1:${port}/minio/health/ready`)).status).toBe(503);
  expect(await container.health()).toBe(0);
});

test("with the manual's key files and what Compose makes of its file, it serves the declared buckets", async () => {
  const HOME = join(scratch, "home");
  await mkdir(HOME);
  const [, makeKeyFiles] = /^## Compose$.*?^```sh\n(.*?)^docker /ms.exec(await readFile("docs/containers.md", "utf8"))!;
  await runProgram("bash", ["-euc", makeKeyFiles], { HOME });

  const project = parse((await runProgram("docker-compose", ["-f", "ops/compose.yaml", "config"], { HOME })).stdout);
  const service = project.services.cistern;
  expect(resolve(service.build.context, service.build.dockerfile)).toBe(resolve("ops/Dockerfile"));
  expect(service.ports.map((port) => `${port.target}/${port.protocol}`)).toEqual(
    Object.keys(image.config.ExposedPorts),
  );
  expect(service.volumes).toMatchObject([{ type: "volume", source: "data", target: "/data" }]);

  const mounts = {};
  for (const { source, target } of service.secrets) mounts[target] = project.secrets[source].file;
  const port = await freePorts(3);
  const container = await containerWith({ ...service.environment, CISTERN_PORT: String(port) }, mounts);
  const server = await container.start();
  expect(await container.health(service.healthcheck.test)).toBe(0);

  const keyFile = async (name: string) => (await readFile(project.secrets[name].file, "utf8")).trim();
  const s3 = sdk(`http://127.0.0.1:${port}`, { id: await keyFile("access-key"), secret: await keyFile("secret-key") });
  expect((await s3.listBuckets({})).Buckets!.map(({ Name }) => Name)).toEqual(["backups", "uploads"]);
  await s3.putObject({ Bucket: "uploads", Key: "hello", Body: "from Compose" });
  expect(await readText(s3, "uploads", "hello")).toBe("from Compose");
  const { code, stderr } = await server.stop();
  expect(code).toBe(0);
  expect(stderr).not.toMatch(/"level":"(warn|error)"/);
});
