/** One listening socket for all threads, where Node has no `reusePort`. */
import { spawn } from "node:child_process";
import { lookup } from "node:dns/promises";
import net, { type AddressInfo, Server } from "node:net";
import { getSystemErrorName } from "node:util";
import { bindError } from "../port.js";

const CHILD_TIMEOUT_MS = 30_000;

// It exits before its event loop could accept a connection.
const SEND_BACK = `
  const server = require("node:net").createServer().listen({ fd: 3 });
  process.send("socket", server, () => process.exit(0));`;

interface Handle {
  fd: number;
  getsockname(into: Partial<AddressInfo>): number;
  close(done: () => void): void;
}

/** What node:cluster binds with. No public call gives a socket from which the calling thread does not accept. */
const { _createServerHandle: createHandle } = net as unknown as {
  _createServerHandle(address: string, port: number, family: number): Handle | number;
};

export interface SharedSocket {
  descriptor: number;
  /** The port refuses connections once every thread has closed its copy too. */
  close(): Promise<void>;
}

export async function bindSharedSocket(host: string, port: number): Promise<SharedSocket> {
  const { address, family } = await lookup(host);
  const handle = createHandle(address, port, family);
  const refusal = (code: string): Error => bindError(host, port, Object.assign(new Error(code), { code }));
  if (typeof handle === "number") throw refusal(getSystemErrorName(handle));
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= new Promise((resolve) => handle.close(resolve)));
  // libuv keeps quiet about a port in use until something listens.
  const bound: Partial<AddressInfo> = {};
  handle.getsockname(bound);
  if (bound.port === port) return { descriptor: handle.fd, close };
  await close();
  throw refusal("EADDRINUSE");
}

/** A thread closes the descriptor that it listens on, so each needs a copy. Node makes one only between processes. */
export function copySocket(descriptor: number): Promise<Server> {
  const child = spawn(process.execPath, ["-e", SEND_BACK], {
    stdio: ["ignore", "ignore", "ignore", descriptor, "ipc"],
    env: { ...process.env, NODE_OPTIONS: "" },
    timeout: CHILD_TIMEOUT_MS,
  });
  return new Promise((resolve, reject) => {
    child.on("message", (_, copy) => copy instanceof Server && resolve(copy));
    child.on("error", reject);
    child.on("close", () => reject(new Error("the socket could not be shared with this thread")));
  });
}
