import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { expect, vi } from "vitest";
import { freePorts } from "../../dist/bench/targets/child.js";
import { send } from "../support/raw.js";
import { ROOT_KEY, scratchFolder, startTestServer } from "../support/server.js";

export const PATIENCE = { timeout: 60_000 };
export const BALANCERS = ["haproxy", "nginx", "caddy", "traefik"] as const;
const GATEWAYS = 2;
const LISTENERS = 3;

/** Two gateways on one backend, behind each balancer's shipped file. `stops` gets what undoes each step. */
export async function startCluster(stops: (() => Promise<unknown>)[]) {
  const folder = await scratchFolder();
  stops.push(() => rm(folder, { recursive: true }));

  async function run(command: string, args: string[], port: number) {
    const child = spawn(command, args, {
      env: { PATH: `${process.env.PATH}:/usr/sbin`, HOME: folder },
      stdio: ["ignore", "ignore", "pipe"],
    });
    await once(child, "spawn").catch(() => expect.unreachable(`${command} is missing: .ci/run installs it`));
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
    const [cloudFilesUrl, adminUrl] = [1, 2].map((offset) => `http://127.0.0.1:${port + offset}`);
    return { url, cloudFilesUrl, adminUrl, stop, requests };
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

  const first = await freePorts((GATEWAYS + BALANCERS.length) * LISTENERS);
  const portOf = (slot: number) => first + slot * LISTENERS;
  const startGateway = (index: number) => {
    const flags = ["--config", config, "--data", join(folder, `data-${index}`), "--port", String(portOf(index))];
    return run(process.execPath, ["dist/src/cli/bin.cjs", "serve", ...flags], portOf(index));
  };
  const gateways = await Promise.all([0, 1].map(startGateway));

  /** Changes only addresses, and what `adapt` does. Later listeners keep their distance from the first. */
  async function localCopy(name: string, port: number, adapt = (text: string) => text) {
    const text = adapt(await readFile(join("ops", name), "utf8"))
      .replace(/10\.0\.0\.1([12]):998([1-3])/g, (_, host, nth) => `127.0.0.1:${portOf(host - 1) + (nth - 1)}`)
      .replace(
        /(bind |listen |address: ")(?:127\.0\.0\.1)?:?808([0-2])/g,
        (_, word, offset) => `${word}127.0.0.1:${port + Number(offset)}`,
      )
      .replace(/^:808([0-2]) \{(\s+bind .*)?/gm, (_, offset) => `:${port + Number(offset)} {\nbind 127.0.0.1`);
    expect(text).not.toMatch(/10\.0\.0\.|\b808\d\b/);
    const path = join(folder, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
    return path;
  }

  const argumentsOf = {
    haproxy: async (port: number) => ["-db", "-f", await localCopy("haproxy.cfg", port)],
    async nginx(port: number) {
      const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temp;`);
      const file = await localCopy("nginx.conf", port, (text) =>
        text.replace(/^http \{/m, `$& ${temporary.join(" ")}`),
      );
      return ["-p", folder, "-e", "stderr", "-g", "daemon off; pid nginx.pid;", "-c", file];
    },
    async caddy(port: number) {
      const file = await localCopy("Caddyfile", port, (text) => text.replace(/^\{$/m, "{\nadmin off\nauto_https off"));
      return ["run", "--config", file];
    },
    async traefik(port: number) {
      const routes = await localCopy("traefik/routes.yml", port);
      const file = await localCopy("traefik/traefik.yml", port, (text) => text.replace(/(?<=filename: ).*/, routes));
      return ["--configFile", file];
    },
  };
  const balancers = {} as Record<(typeof BALANCERS)[number], (typeof gateways)[number]>;
  for (const [index, name] of BALANCERS.entries()) {
    const port = portOf(GATEWAYS + index);
    balancers[name] = await run(name, await argumentsOf[name](port), port);
  }
  return { gateways, startGateway, ...balancers };
}
