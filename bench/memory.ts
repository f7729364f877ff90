import { tmpdir } from "node:os";
import { parseArgs } from "node:util";
import { type Endpoint, send } from "./client.js";
import { describeMachine, parseCount, parseSize, runCommand, scratchFolder } from "./command.js";
import { probeHealthDuring } from "./memory/health-probe.js";
import { uploadSegments } from "./memory/segments.js";
import { type Crawl, download, type LargeObject, upload } from "./memory/transfers.js";
import { markdownTable } from "./report.js";
import { residentBytes } from "./resident-memory.js";
import { type CisternOptions, startCistern } from "./targets/cistern.js";
import { logIn, removeContainer } from "./targets/cloud-files.js";
import { newBucketName } from "./targets/s3.js";

const MB = 1e6;

const USAGE = `Usage: npm run bench:memory -- [options]

  --size SIZE         of the object (1GiB); the disk needs room for it
  --segmented         measure a Cloud Files download through X-Object-Manifest instead (2GiB)
  --crawl-seconds N   how long the slow client crawls before it speeds up (15); 0 leaves it out
  --crawl-rate SIZE   what it moves in a second meanwhile (64KiB)
  --config FILE       Cistern's configuration file (default: none)
  --dir FOLDER        where the server keeps its data (default: the temporary folder)`;

const OPTIONS = {
  size: { type: "string" },
  segmented: { type: "boolean" },
  "crawl-seconds": { type: "string", default: "15" },
  "crawl-rate": { type: "string", default: "64KiB" },
  config: { type: "string" },
  dir: { type: "string", default: tmpdir() },
  help: { type: "boolean" },
} as const;

const HEADING = ["transfer", "seconds", "idle RSS MB", "peak RSS MB", "growth MB", "worst /~config ms", "probes"];

type Setup = CisternOptions & { bucket: string };

/** The kernel keeps the high-water mark, so no peak can fall between two samples. */
async function withServer<Result>(
  setup: Setup,
  use: (endpoint: Endpoint, pid: number, healthUrl: string) => Promise<Result>,
): Promise<Result> {
  const server = await startCistern(setup);
  try {
    const { api, bucket } = setup;
    return await use(
      api === "s3" ? { ...server.service, bucket } : await logIn(server.cloudFiles, bucket),
      server.pid,
      server.service.url,
    );
  } finally {
    await server.stop();
  }
}

/** Each transfer meets a new process, or it could reuse memory that the one before had already claimed. */
function measure(name: string, setup: Setup, transfer: (endpoint: Endpoint) => Promise<void>): Promise<string[]> {
  console.error(name);
  return withServer(setup, async (endpoint, pid, healthUrl) => {
    let idle = 0;
    let seconds = 0;
    const health = await probeHealthDuring(healthUrl, async () => {
      idle = residentBytes(pid, "VmRSS");
      const started = performance.now();
      await transfer(endpoint);
      seconds = (performance.now() - started) / 1000;
    });
    if (health.failures > 0) throw new Error(`${health.failures} of ${health.probes} health checks failed in ${name}.`);
    const peak = residentBytes(pid, "VmHWM");
    const figures = [seconds, idle / MB, peak / MB, (peak - idle) / MB, health.worstMs];
    return [name, ...figures.map((figure) => figure.toFixed(1)), String(health.probes)];
  });
}

type Scenario = (setup: Setup, object: LargeObject, crawls: (Crawl | undefined)[]) => Promise<string[][]>;

const labelled = (transfer: string, crawl?: Crawl): string => (crawl ? `${transfer}, slow client` : transfer);

async function checkDownload(endpoint: Endpoint, object: LargeObject, md5: string, crawl?: Crawl): Promise<void> {
  if ((await download(endpoint, object, crawl)) !== md5) throw new Error("The download differs from the upload.");
}

const measureWhole: Scenario = async (setup, object, crawls) => {
  const rows: string[][] = [];
  for (const crawl of crawls) {
    let md5 = "";
    const put = async (endpoint: Endpoint): Promise<void> => {
      await send(endpoint, { method: "PUT" });
      md5 = await upload(endpoint, object, { crawl });
    };
    rows.push(await measure(labelled("PUT", crawl), setup, put));
    rows.push(await measure(labelled("GET", crawl), setup, (endpoint) => checkDownload(endpoint, object, md5, crawl)));
    await withServer(setup, async (endpoint) => {
      await send(endpoint, { method: "DELETE", key: object.key });
      await send(endpoint, { method: "DELETE" });
    });
  }
  return rows;
};

const measureSegmented: Scenario = async (setup, object, crawls) => {
  const md5 = await withServer(setup, async (endpoint) => {
    await send(endpoint, { method: "PUT" });
    return uploadSegments(endpoint, object);
  });
  const rows: string[][] = [];
  for (const crawl of crawls) {
    const name = labelled("segmented GET", crawl);
    rows.push(await measure(name, setup, (endpoint) => checkDownload(endpoint, object, md5, crawl)));
  }
  await withServer(setup, removeContainer);
  return rows;
};

await runCommand(async () => {
  const { values } = parseArgs({ options: OPTIONS });
  if (values.help) return console.log(USAGE);
  if (process.platform !== "linux") throw new Error("It reads the server's memory from /proc, which needs Linux.");

  const size = values.size ?? (values.segmented ? "2GiB" : "1GiB");
  const object = { key: "large", size: parseSize("size", size) };
  const slow = {
    seconds: parseCount("crawl-seconds", values["crawl-seconds"], 0),
    bytesPerSecond: parseSize("crawl-rate", values["crawl-rate"]),
  };
  const api = values.segmented ? "cloudFiles" : "s3";
  const setup: Setup = { api, folder: scratchFolder(values.dir), config: values.config, bucket: newBucketName() };

  const scenario = values.segmented ? measureSegmented : measureWhole;
  const rows = await scenario(setup, object, slow.seconds > 0 ? [undefined, slow] : [undefined]);
  const pace = slow.seconds > 0 ? `; the slow client moves ${values["crawl-rate"]}/s for ${slow.seconds} s` : "";
  console.log(`\nOne object of ${size}${pace}\n${describeMachine()}\n\n${markdownTable(HEADING, rows)}`);
});
