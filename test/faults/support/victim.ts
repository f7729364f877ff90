import { spawn } from "node:child_process";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { fileURLToPath } from "node:url";
import { signRequest } from "../../../dist/src/base/signing.js";

const COMMAND = fileURLToPath(new URL("../../../dist/src/cli/bin.cjs", import.meta.url));
const KEY = { id: "FAULTS", secret: "a-secret-for-fault-tests" };
const SILENCE_MS = 60_000;

/** No whole reply came, so the request may or may not have taken effect. */
export class NoReply extends Error {}

export const xmlField = (xml: string, name: string) => new RegExp(`<${name}>(.*?)</${name}>`, "s").exec(xml)?.[1];
export const xmlElements = (xml: string, names: string) =>
  xml.match(new RegExp(`<(${names})>.*?</\\1>`, "gs")) ?? ([] as string[]);

async function exchange(agent: Agent, method: string, url: string, headers, body = undefined) {
  const reply: any = await new Promise((resolve, reject) => {
    const outgoing = request(url, { agent, method, headers, timeout: SILENCE_MS }, (response) => {
      const { statusCode: status, headers } = response;
      response.toArray().then((pieces) => resolve({ status, headers, bytes: Buffer.concat(pieces) }), reject);
    });
    outgoing.on("timeout", () => outgoing.destroy(new Error("timed out")));
    outgoing.on("error", reject).end(body);
  }).catch((cause) => {
    throw new NoReply(`${method} ${url}: ${cause.message}`, { cause });
  });
  return { ...reply, text: () => reply.bytes.toString() };
}

async function connect(agent: Agent, banner: string) {
  const origin = /S3 address +(\S+)/.exec(banner)![1];
  const loginUrl = /Cloud Files +(\S+)/.exec(banner)![1];
  const login = await exchange(agent, "GET", loginUrl, { "x-auth-user": KEY.id, "x-auth-key": KEY.secret });
  const { "x-storage-url": storageUrl, "x-auth-token": token } = login.headers;
  return {
    s3(method: string, path: string, headers = {}, body = undefined) {
      const url = origin + path;
      return exchange(agent, method, url, signRequest({ method, url, headers, key: KEY }), body);
    },
    cloudFiles: (method: string, path: string, headers = {}, body = undefined) =>
      exchange(agent, method, storageUrl + path, { ...headers, "x-auth-token": token }, body),
  };
}

export type Client = Awaited<ReturnType<typeof connect>>;

export async function succeed(sending: ReturnType<Client["s3"]>) {
  const reply = await sending;
  if (reply.status >= 300) throw new Error(`A request got ${reply.status}: ${reply.text()}`);
  return reply;
}

/** Runs `cistern serve` on `data` while `use` runs, and then ends it with SIGKILL, unless `use` already has. */
export async function withVictim(data: string, use: (victim: Victim) => Promise<unknown>, env = {}) {
  const victim = startVictim(data, env);
  try {
    await use(victim);
  } finally {
    await victim.kill();
  }
}

export type Victim = ReturnType<typeof startVictim>;

function startVictim(data: string, env) {
  const child = spawn(process.execPath, [COMMAND, "serve", "--data", data, "--port", "0", "--threads", "2"], {
    env: { CISTERN_ACCESS_KEY: KEY.id, CISTERN_SECRET_KEY: KEY.secret, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const agent = new Agent({ keepAlive: true });
  const ended = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      output += text;
    });
  }
  return {
    async serving() {
      while (!output.includes("Try it:")) {
        const hasEnded = await Promise.race([once(child.stdout, "data").then(() => false), ended.then(() => true)]);
        if (hasEnded) throw new Error(`The server did not start:\n${output}`);
      }
      return connect(agent, output);
    },
    wasKilled: () => child.killed,
    async kill() {
      child.kill("SIGKILL");
      const [code, signal] = await ended;
      agent.destroy();
      if (signal !== "SIGKILL") throw new Error(`The server ended by itself (${signal ?? code}):\n${output}`);
    },
  };
}
