import { lookup } from "node:dns/promises";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { NO_BYTES } from "../../base/bytes.js";
import { UWS_FLUSH_MS } from "../limits.js";
import { bindError, claimPort } from "../port.js";
import type { Listener, ListenOptions, TlsIdentity } from "../types.js";
import { loadUws, type UwsApp, type UwsRequest, type UwsResponse } from "./binding.js";
import { UwsExchange, UwsTraffic } from "./exchange.js";
import { readHeaders, restoreBytes } from "./request.js";

export async function listenWithUws(options: ListenOptions): Promise<Listener> {
  const { host, port, tls } = options;
  const { uws, decodesUtf8 } = await loadUws();
  // Resolved here so that a name means the same address as it does to Node.
  const { address } = await lookup(host).catch((error) => Promise.reject(bindError(host, port, error)));
  const traffic = new UwsTraffic(options);

  const serve = (response: UwsResponse, request: UwsRequest): void => {
    const headers = readHeaders(request, decodesUtf8);
    if (!headers) {
      response.writeStatus("400 Bad Request");
      response.end(NO_BYTES, true);
      return;
    }
    new UwsExchange(traffic, response, headers).serve(
      request.getCaseSensitiveMethod().toUpperCase(),
      restoreBytes(request.getUrl(), decodesUtf8),
      restoreBytes(request.getQuery() ?? "", decodesUtf8),
    );
  };
  const createApp = (identity: TlsIdentity | undefined): UwsApp => {
    const created = identity
      ? uws.SSLApp({ cert_file_name: identity.certFile, key_file_name: identity.keyFile })
      : uws.App();
    created.any("/*", serve);
    return created;
  };
  const app = createApp(tls);

  const flags = options.sharePort ? 0 : uws.LIBUS_LISTEN_EXCLUSIVE_PORT;
  const socket = await new Promise<object | false>((resolve) => app.listen(address, port, flags, resolve));
  if (!socket) {
    app.close();
    traffic.stop();
    // The engine gives no reason; a second attempt through Node does.
    await claimPort(host, port);
    throw bindError(host, port);
  }

  // An app keeps its certificate for good, and closing its port would reset the connections that wait there.
  // So it goes on accepting, for a successor.
  const successors: UwsApp[] = [];
  const useCertificate = (identity: TlsIdentity): void => {
    const [previous, next] = [successors.at(-1), createApp(identity)];
    successors.push(next);
    app.addChildAppDescriptor(next.getDescriptor());
    if (previous) app.removeChildAppDescriptor(previous.getDescriptor());
  };

  // A thread that ends with open sockets would abort the whole process.
  const closeSockets = (): void => {
    for (const each of [app, ...successors]) each.close();
  };
  process.once("exit", closeSockets);

  // The engine cannot pick out idle connections, so they stay until the running requests are done.
  const shutDown = async (graceMs: number): Promise<void> => {
    const deadline = Date.now() + graceMs;
    uws.us_listen_socket_close(socket);
    // A connection reaches a successor one turn after it was accepted.
    if (successors.length > 0) await nextTurn();
    await traffic.drain(graceMs);
    const flushMs = Math.min(deadline, traffic.slowReplyEndedAt + UWS_FLUSH_MS) - Date.now();
    if (flushMs > 0) {
      await sleep(flushMs);
      await traffic.drain(Math.max(0, deadline - Date.now()));
    }
    process.off("exit", closeSockets);
    closeSockets();
    traffic.stop();
  };
  let closing: Promise<void> | undefined;
  return {
    port: uws.us_socket_local_port(socket),
    useCertificate,
    endKeepAlive: () => traffic.endKeepAlive(),
    close: (graceMs) => (closing ??= shutDown(graceMs)),
  };
}
