import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer, Server as SecureServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { MAX_HEAD_BYTES, NODE_HEAD_TIMEOUT_MS, NODE_KEEP_ALIVE_MS } from "../limits.js";
import { bindError } from "../port.js";
import { Traffic } from "../traffic.js";
import type { Listener, ListenOptions } from "../types.js";
import { NodeExchange } from "./exchange.js";
import { copySocket } from "./shared-socket.js";

/** `reusePort` came with Node 22.12 and 23.1. */
export function nodeCanSharePort(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  const hasOption = major > 23 || (major === 23 && minor >= 1) || (major === 22 && minor >= 12);
  return hasOption && process.platform === "linux";
}

export async function listenWithNode(options: ListenOptions): Promise<Listener> {
  const { host, port, tls, descriptor, idleTimeoutMs = NODE_KEEP_ALIVE_MS } = options;
  const traffic = new Traffic(options);
  const limits = { maxHeaderSize: MAX_HEAD_BYTES, requestTimeout: 0, keepAliveTimeout: idleTimeoutMs };
  const server = tls
    ? createSecureServer({ ...limits, cert: tls.cert, key: tls.key, handshakeTimeout: NODE_HEAD_TIMEOUT_MS })
    : createServer(limits);
  // Node's own list lacks the connections that are still in their handshake, and those would hold up a stop.
  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
  // This also runs for a connection that a pool has opened and not yet used.
  server.headersTimeout = Math.max(NODE_HEAD_TIMEOUT_MS, idleTimeoutMs);
  // Node drops headers beyond a count silently. Their size bounds them.
  server.maxHeadersCount = 0;
  server.on("request", (request, response) => new NodeExchange(traffic, request, response).serve(false));
  server.on("checkContinue", (request, response) => new NodeExchange(traffic, request, response).serve(true));

  try {
    const address = { host, port, exclusive: true, reusePort: options.sharePort && nodeCanSharePort() };
    await once(server.listen(descriptor === undefined ? address : await copySocket(descriptor)), "listening");
  } catch (error) {
    traffic.stop();
    throw bindError(host, port, error as NodeJS.ErrnoException);
  }
  server.on("error", (error) => options.onError(error));

  const shutDown = async (graceMs: number): Promise<void> => {
    // This also closes the idle connections.
    const closed = new Promise((resolve) => server.close(resolve));
    await traffic.drain(graceMs);
    server.closeAllConnections();
    for (const socket of sockets) socket.destroy();
    await closed;
    traffic.stop();
  };
  let closing: Promise<void> | undefined;
  return {
    port: (server.address() as AddressInfo).port,
    useCertificate({ cert, key }) {
      if (server instanceof SecureServer) server.setSecureContext({ cert, key });
    },
    endKeepAlive: () => traffic.endKeepAlive(),
    close: (graceMs) => (closing ??= shutDown(graceMs)),
  };
}
