import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { open } from "../client.js";

const START_TIMEOUT_MS = 30_000;
const PROBE_TIMEOUT_MS = 1000;
const STOP_TIMEOUT_MS = 30_000;
/** After SIGTERM, Cistern would first wait for a load balancer. */
const STOP_SIGNAL = "SIGINT";
const KEPT_OUTPUT_CHARACTERS = 4000;
const PORT_ATTEMPTS = 20;
/** Below the ports that the system hands out, one of which any connection could take before the server has started. */
const PORTS = { from: 11_000, to: 32_000 };

export interface Launch {
  command: string;
  args: string[];
  env?: NodeJS.ProcessEnv;
  /** Gives 200 once the server is up. */
  readyUrl: string;
  /** What to tell someone who lacks the command. */
  installHint?: string;
  startTimeoutMs?: number;
}

export interface Child {
  pid: number;
  stop(): Promise<void>;
}

/** The first of `count` consecutive free ports on loopback. */
export async function freePorts(count: number): Promise<number> {
  for (let attempt = 1; ; attempt++) {
    const held: Server[] = [];
    const first = randomInt(PORTS.from, PORTS.to);
    try {
      for (let port = first; port < first + count; port++) {
        const server = createServer().listen(port, "127.0.0.1");
        await once(server, "listening");
        held.push(server);
      }
      return first;
    } catch (error) {
      if (attempt === PORT_ATTEMPTS) throw error;
    } finally {
      await Promise.all(held.map((server) => once(server.close(), "close")));
    }
  }
}

async function answers(url: string): Promise<boolean> {
  const { origin, pathname } = new URL(url);
  const { request, reply } = open(origin, { method: "HEAD", path: pathname, headers: { connection: "close" } });
  request.setTimeout(PROBE_TIMEOUT_MS).end();
  return reply.then(
    (response) => Boolean(response.resume()),
    () => false,
  );
}

export async function startChild(launch: Launch): Promise<Child> {
  const { command, args, env, readyUrl, installHint = "", startTimeoutMs = START_TIMEOUT_MS } = launch;
  const child = spawn(command, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  await once(child, "spawn").catch((cause: unknown) => {
    throw new Error(`${command} could not be run. ${installHint}`, { cause });
  });
  process.prependListener("exit", () => child.kill(STOP_SIGNAL));

  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk: Buffer) => {
      output = (output + chunk).slice(-KEPT_OUTPUT_CHARACTERS);
    });
  }
  let state: "running" | "stopping" | "ended" = "running";
  const ended = once(child, "close").then(([code, signal]) => {
    if (state === "running") console.error(`${command} ended early (${signal ?? code}):\n${output}`);
    state = "ended";
  });

  const deadline = Date.now() + startTimeoutMs;
  while (!(await answers(readyUrl))) {
    if (state !== "running") throw new Error(`${command} did not start.`);
    if (Date.now() > deadline) {
      // Its folder is removed next, and it must not be writing there.
      state = "stopping";
      child.kill("SIGKILL");
      await ended;
      throw new Error(`${readyUrl} did not answer in ${startTimeoutMs / 1000} s.\n${output}`.trim());
    }
    await sleep(50);
  }
  return {
    pid: child.pid as number,
    async stop() {
      state = "stopping";
      child.kill(STOP_SIGNAL);
      const timer = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MS);
      await ended;
      clearTimeout(timer);
    },
  };
}
