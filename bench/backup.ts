import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";
import { mapBounded } from "../src/base/concurrency.js";
import { freeBytes } from "../workers/disk.js";
import { type Endpoint, open, send, toWire } from "./client.js";
import { describeMachine, parseSize, runCommand, scratchFolder } from "./command.js";
import { markdownTable } from "./report.js";
import { startCistern } from "./targets/cistern.js";

const USAGE = `Usage: npm run bench:backup -- [options]

  --size SIZE      of the store (20GiB); the run needs a little over twice as much room
  --object SIZE    of each object (4MiB); those up to 64KiB lie in the catalog, which every backup copies whole
  --dir FOLDER     where the store and its backups are kept (default: the temporary folder)`;

const OPTIONS = {
  size: { type: "string", default: "20GiB" },
  object: { type: "string", default: "4MiB" },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

const CLI = fileURLToPath(new URL("../src/cli/bin.cjs", import.meta.url));
const CHANGE_ONE_IN = 100;
const TARGET_RATIO = 0.1;
const UPLOADS_AT_ONCE = 4;
const ROOM_PER_BYTE = 2.1;

async function store(endpoint: Endpoint, keys: string[], size: number): Promise<void> {
  const body = randomBytes(size);
  await mapBounded(keys, UPLOADS_AT_ONCE, async (key) => {
    const { request, reply } = open(endpoint.url, toWire(endpoint, { method: "PUT", key }, "UNSIGNED-PAYLOAD"));
    request.end(body);
    (await reply).resume();
  });
}

/** The seconds that the whole command takes, with its start. */
async function timeBackup(folder: string): Promise<number> {
  const args = [CLI, "backup", "--data", join(folder, "data"), join(folder, "backups"), "--keep", "2"];
  const began = performance.now();
  const running = promisify(execFile)(process.execPath, args, { env: {} });
  process.on("exit", () => running.child.kill());
  console.error((await running).stdout.trim());
  return (performance.now() - began) / 1000;
}

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const [size, objectSize] = [parseSize("size", values.size), parseSize("object", values.object)];
  const keys = Array.from({ length: Math.ceil(size / objectSize) }, (_, index) => `object-${index}`);
  const changed = keys.filter((_, index) => index % CHANGE_ONE_IN === 0);
  const folder = scratchFolder(values.dir);
  if (freeBytes(folder) < size * ROOM_PER_BYTE) throw new Error(`${values.dir} has no room for twice ${values.size}.`);

  const server = await startCistern({ api: "s3", folder });
  const endpoint = { ...server.service, bucket: "backup" };
  await send(endpoint, { method: "PUT" });
  console.error(`Storing ${keys.length} objects`);
  await store(endpoint, keys, objectSize);
  const first = await timeBackup(folder);
  await store(endpoint, changed, objectSize);
  const second = await timeBackup(folder);
  await server.stop();

  const table = markdownTable(
    ["backup", "seconds", "of the first"],
    [
      ["first", first.toFixed(2), "100%"],
      [`second, with ${changed.length} changed`, second.toFixed(2), `${((100 * second) / first).toFixed(1)}%`],
    ],
  );
  const verdict = `The target of under ${100 * TARGET_RATIO}% is ${second / first < TARGET_RATIO ? "met" : "missed"}.`;
  const machine = `${describeMachine()}, load average ${(loadavg()[0] ?? 0).toFixed(1)}`;
  console.log(`\n${keys.length} objects of ${values.object}\n${machine}\n\n${table}\n\n${verdict}`);
});
