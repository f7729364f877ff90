import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { freePorts } from "../../dist/bench/targets/child.js";
import { send } from "../support/raw.js";
import { ROOT_KEY, scratchFolder, startTestServer } from "../support/server.js";

export const PATIENCE = { timeout: 60_000 };
const LISTENERS = 3;

/** Two gateways on one backend, behind the shipped HAProxy and nginx files. `stops` gets what undoes each step. */
export async function startCluster(stops: (() => Promise<unknown>)[]) {
  const folder = await scratchFolder();
  stops.push(() => rm(folder, { recursive: true }));

  async function run(command: string, args: string[], port: number) {
    const child = spawn(command, args, {
      env: { PATH: `${process.env.PATH}:/usr/sbin` },
      stdio: ["ignore", "ignore", "pipe"],
    });
    await once(child, "spawn").catch(() => expect.unreachable(`${command} is missing: apt install ${command}`));
    let log = "";
    child.stderr.on("data", (text) => {
      log += text;
      // A client is told only that a request failed; the reason is here.
      for (const line of String(text).match(/^\{"level":"(warn|error)".*/gm) ?? []) console.error(line);
    });
    const ended = once(child, "close").then(([code]) => code);
    const stop = (signal: NodeJS.Signals) => {
      child.kill(signal);
      return ended;
    };
    stops.push(() => stop("SIGINT"));
    const url = `http://127.0.0.1:${port}`;
    const health = () =>
      send(url, { path: "/~config" }).then(
        ({ status }) => status,
        () => log,
      );
    await vi.waitFor(async () => expect(await health()).toBe(200), PATIENCE);
    const requests = () =>
      log
        .split("\n")
        .slice(0, -1)
        .filter((line) => line.includes('"msg":"request"'))
        .map((line) => JSON.parse(line))
        .filter(({ path }) => path !== "/~config");
    return { url, stop, requests };
  }

  let { TEST_S3_ENDPOINT: endpoint, TEST_S3_KEY: key, TEST_S3_SECRET: secret } = process.env;
  if (!endpoint) {
    const backend = await startTestServer({ threads: 1 });
    stops.push(backend.close);
    [endpoint, key, secret] = [backend.url, ROOT_KEY.id, ROOT_KEY.secret];
  }
  const config = join(folder, "gateway.json");
  const drivers = [{ up: { type: "s3", option: { endpoint, key, secret, systemBucket: "cistern-balancer-test" } } }];
  const root = { keyID: ROOT_KEY.id, secretID: ROOT_KEY.secret };
  await writeFile(
    config,
    JSON.stringify({ ...root, drivers, threads: 1, accessLog: true, trustedProxies: ["127.0.0.1"] }),
  );

  const first = await freePorts(4 * LISTENERS);
  const portOf = (slot: number) => first + slot * LISTENERS;
  const startGateway = (index: number) => {
    const flags = ["--config", config, "--data", join(folder, `data-${index}`), "--port", String(portOf(index))];
    return run(process.execPath, ["dist/src/cli/bin.cjs", "serve", ...flags], portOf(index));
  };
  const gateways = await Promise.all([0, 1].map(startGateway));

  /** Changes only addresses, and where nginx may write. Later listeners keep their distance from the first. */
  async function localCopy(name: string, port: number) {
    const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temp;`);
    const text = (await readFile(join("ops", name), "utf8"))
      .replace(/10\.0\.0\.1([12]):998([1-3])/g, (_, host, nth) => `127.0.0.1:${portOf(host - 1) + (nth - 1)}`)
      .replace(
        /(bind|listen) (?:127\.0\.0\.1)?:?808([0-2])/g,
        (_, word, offset) => `${word} 127.0.0.1:${port + Number(offset)}`,
      )
      .replace(/^http \{/m, `$& ${temporary.join(" ")}`);
    expect(text).not.toContain("10.0.0.");
    await writeFile(join(folder, name), text);
    return join(folder, name);
  }
  const haproxy = await run("haproxy", ["-db", "-f", await localCopy("haproxy.cfg", portOf(2))], portOf(2));
  const nginxFlags = ["-p", folder, "-e", "stderr", "-g", "daemon off; pid nginx.pid;"];
  const nginx = await run("nginx", [...nginxFlags, "-c", await localCopy("nginx.conf", portOf(3))], portOf(3));
  return { gateways, startGateway, haproxy, nginx };
}
