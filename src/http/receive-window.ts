import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { UWS_RECEIVE_BUFFER_BYTES } from "./limits.js";

const LISTENING = "0A";
const FIRST_PASSED_DESCRIPTOR = 3;
const CHILD_TIMEOUT_MS = 10_000;

// Node sets SO_RCVBUF only through a UDP handle, which would close the descriptor. A child can spare its copy.
const SET_BUFFERS = `
  const [first, count, bytes] = process.argv.slice(1).map(Number);
  for (let descriptor = first; descriptor < first + count; descriptor++) {
    const socket = require("node:dgram").createSocket("udp4");
    const { handle } = Object.getOwnPropertySymbols(socket).map((name) => socket[name]).find((state) => state?.handle);
    if (handle.open(descriptor) !== 0) process.exit(1);
    socket.setRecvBufferSize(bytes);
  }
  process.exit(0);`;

function orNothing(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}

function listeningDescriptors(port: number): number[] {
  const table = ["tcp", "tcp6"].map((name) => orNothing(() => readFileSync(`/proc/self/net/${name}`, "utf8")));
  const sockets = table
    .flatMap((text) => text.split("\n"))
    .map((line) => line.trim().split(/\s+/))
    .filter(([, local, , state]) => state === LISTENING && Number.parseInt(local?.split(":")[1] ?? "", 16) === port)
    .map((fields) => `socket:[${fields[9]}]`);
  return readdirSync("/proc/self/fd")
    .filter((name) => sockets.includes(orNothing(() => readlinkSync(`/proc/self/fd/${name}`))))
    .map(Number);
}

/**
 * uWebSockets.js ignores `pause()` for as long as each read fills its 512 KiB buffer, so a fast sender could push
 * a whole upload into memory. With a smaller socket buffer, which connections inherit, a read comes up short.
 */
export async function limitReceiveWindow(port: number): Promise<void> {
  if (process.platform !== "linux") return;
  const descriptors = listeningDescriptors(port);
  if (descriptors.length === 0) throw new Error(`No socket on port ${port} shows in /proc.`);
  const values = [FIRST_PASSED_DESCRIPTOR, descriptors.length, UWS_RECEIVE_BUFFER_BYTES].map(String);
  const child = spawn(process.execPath, ["-e", SET_BUFFERS, ...values], {
    stdio: ["ignore", "ignore", "ignore", ...descriptors],
    env: { ...process.env, NODE_OPTIONS: "" },
    timeout: CHILD_TIMEOUT_MS,
  });
  const [code] = await once(child, "exit");
  if (code !== 0) throw new Error("The socket's receive buffer could not be set.");
}
