import { closeSync, openSync, readFileSync, readSync, writeFileSync, writeSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { expect } from "vitest";
import { catalogPath } from "../../dist/workers/catalog/format.js";
import { query, scratch } from "../maintenance/rig.js";
import { startProgram } from "../server/program.js";
import { adminOf } from "../support/admin.js";
import { login } from "../support/cloud-files.js";
import { signV4 } from "../support/raw.js";
import { sdk } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";

export const SOON = { timeout: 60_000 };
export const PAGE_BYTES = 4096;
const METRICS_TOKEN = "a-token-for-the-damage-tests";

/** `cistern serve` as a process of its own, which may well refuse to start. */
export async function launch(data: string, settings = {}) {
  const file = join(await scratch(), "cistern.json");
  const key = { keyID: ROOT_KEY.id, secretID: ROOT_KEY.secret };
  writeFileSync(file, JSON.stringify({ data, port: 0, threads: 1, metricsToken: METRICS_TOKEN, ...key, ...settings }));
  return startProgram(process.execPath, ["dist/src/cli/bin.cjs", "serve", "--config", file]);
}

export async function serve(data: string, settings = {}) {
  const program = await launch(data, settings);
  const { url, key: printed } = await program.serving();
  const key = printed.id === ROOT_KEY.id ? ROOT_KEY : printed;
  const originOf = (label: string) => new URL(new RegExp(`${label} +(\\S+)`).exec(program.output.stdout)![1]).origin;
  return {
    url,
    s3: sdk(url, key),
    admin: adminOf(originOf("Console"), key),
    stop: program.stop,
    swift: () => login(originOf("Cloud Files"), key),
    health: async () => (await fetch(`${url}/~config`)).status,
    get(path: string, headers = {}, query = "") {
      const signed = signV4(url, key, { path, query, headers });
      return receive(url + signed.path, signed.headers);
    },
    logged: (message: string) =>
      (program.output.stderr.match(/^\{.*\}$/gm) ?? [])
        .map((line) => JSON.parse(line))
        .filter(({ msg }) => msg.includes(message)),
    async metric(name: string) {
      const headers = { authorization: `Bearer ${METRICS_TOKEN}` };
      const text = await (await fetch(`${originOf("Console")}/metrics`, { headers })).text();
      return Number(new RegExp(`^${name} (.*)$`, "m").exec(text)?.[1]);
    },
  };
}

export type Served = Awaited<ReturnType<typeof serve>>;

/** Runs a server for as long as `use` takes, and stops it cleanly. */
export async function session<Result>(data: string, use: (server: Served) => Promise<Result>, settings = {}) {
  const server = await serve(data, settings);
  const result = await use(server);
  expect((await server.stop()).code).toBe(0);
  return result;
}

/** What a start that fails says. */
export async function refusalOf(data: string) {
  const program = await launch(data);
  await expect(program.serving()).rejects.toThrow("Ended with 1");
  return program.output.stderr;
}

/** A GET that keeps what came before the connection broke. With no reply at all it has no status. */
export function receive(url: string, headers = {}) {
  return new Promise<{ status?: number; bytes: Buffer; isWhole: boolean }>((resolve) => {
    const pieces: Buffer[] = [];
    let hasReply = false;
    const outgoing = request(url, { headers, agent: false }, (response) => {
      hasReply = true;
      response.on("data", (piece) => pieces.push(piece)).on("error", () => {});
      response.on("close", () =>
        resolve({ status: response.statusCode, bytes: Buffer.concat(pieces), isWhole: response.complete }),
      );
    });
    outgoing.on("error", () => hasReply || resolve({ bytes: Buffer.alloc(0), isWhole: false })).end();
  });
}

/** "right", "wrong", "broken" if all that came is right, or the status of an error. */
export function judge({ status, bytes, isWhole }: Awaited<ReturnType<typeof receive>>, expected: Buffer) {
  if (status !== undefined && status >= 300) return String(status);
  if (!bytes.equals(isWhole ? expected : expected.subarray(0, bytes.length))) return "wrong";
  return isWhole ? "right" : "broken";
}

function change(path: string, at: number, length: number, edit: (bytes: Buffer) => unknown) {
  const file = openSync(path, "r+");
  const bytes = Buffer.alloc(length);
  expect(readSync(file, bytes, 0, length, at)).toBe(length);
  edit(bytes);
  writeSync(file, bytes, 0, length, at);
  closeSync(file);
}

export const flipAt = (path: string, at: number) => change(path, at, 1, (bytes) => bytes.writeUInt8(bytes[0] ^ 1));
export const zeroAt = (path: string, at: number, length: number) => change(path, at, length, (bytes) => bytes.fill(0));

/** Flips a bit of `text` wherever the catalog holds it: a page that was split may keep a stale copy. */
export function flipInCatalog(data: string, text: string | Buffer) {
  const bytes = readFileSync(catalogPath(data));
  expect(bytes.includes(text)).toBe(true);
  for (let at = bytes.indexOf(text); at >= 0; at = bytes.indexOf(text, at + 1)) flipAt(catalogPath(data), at + 1);
}

export const rootPageOf = (data: string, table: string) =>
  (query(data, "SELECT rootpage FROM sqlite_schema WHERE name = ?", table)[0] - 1) * PAGE_BYTES;
