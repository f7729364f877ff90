import { loadavg, tmpdir } from "node:os";
import { parseArgs } from "node:util";
import { type Endpoint, send, storeAll } from "./client.js";
import { describeMachine, parseCount, runCommand, scratchFolder } from "./command.js";
import { markdownTable } from "./report.js";
import { type Cistern, startCistern } from "./targets/cistern.js";

const USAGE = `Usage: npm run bench:recovery -- [options]

  --objects N    stored before the first crash (100000); one in 100 is large enough for a file of its own
  --crashes N    how many restarts are timed (5)
  --dir FOLDER   where the server keeps its data (default: the temporary folder)`;

const OPTIONS = {
  objects: { type: "string", default: "100000" },
  crashes: { type: "string", default: "5" },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

const SMALL_BODY = "s".repeat(1024);
const LARGE_BODY = "L".repeat(100 * 1024);
const WRITES_AT_CRASH = 32;

const endpointOf = ({ service }: Cistern): Endpoint => ({ ...service, bucket: "recovery" });

async function crashWhileWriting(server: Cistern): Promise<void> {
  const writes = Array.from({ length: WRITES_AT_CRASH }, (_, index) =>
    send(endpointOf(server), { method: "PUT", key: `unfinished-${index}`, body: LARGE_BODY }),
  );
  await Promise.any(writes);
  process.kill(server.pid, "SIGKILL");
  await server.stop();
}

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  const count = parseCount("objects", values.objects);
  const crashes = parseCount("crashes", values.crashes);
  const folder = scratchFolder(values.dir);
  const rows: string[][] = [];

  async function timeStart(name: string, use: (endpoint: Endpoint) => Promise<unknown>): Promise<Cistern> {
    const began = performance.now();
    const server = await startCistern({ api: "s3", folder });
    await use(endpointOf(server));
    rows.push([name, ((performance.now() - began) / 1000).toFixed(2), (loadavg()[0] ?? 0).toFixed(1)]);
    return server;
  }

  let server = await timeStart("empty folder", (endpoint) => send(endpoint, { method: "PUT" }));
  console.error(`Storing ${count} objects`);
  const bodyAt = (index: number): string => (index % 100 === 0 ? LARGE_BODY : SMALL_BODY);
  const objects = Array.from({ length: count }, (_, index) => ({ key: `object-${index}`, body: bodyAt(index) }));
  await storeAll(endpointOf(server), objects);

  for (let crash = 1; crash <= crashes; crash++) {
    await crashWhileWriting(server);
    server = await timeStart(`after crash ${crash}`, async (endpoint) => {
      const body = await send(endpoint, { method: "GET", key: `object-${count - 1}` });
      if (body !== bodyAt(count - 1)) throw new Error("The last object stored reads back changed.");
      await send(endpoint, { method: "PUT", key: "after-crash", body: SMALL_BODY });
    });
  }
  await server.stop();
  const table = markdownTable(["start", "seconds until served", "load average"], rows);
  console.log(`\n${count} objects\n${describeMachine()}\n\n${table}`);
});
