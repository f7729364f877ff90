import { lookup } from "node:dns/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { NO_BYTES } from "../base/bytes.js";
import { UWS_FLUSH_MS } from "./limits.js";
import { bindError, claimPort } from "./port.js";
import type { Listener, ListenOptions } from "./types.js";
import { loadUws } from "./uws-binding.js";
import { UwsExchange, UwsTraffic } from "./uws-exchange.js";
import { readHeaders, restoreBytes } from "./uws-request.js";

export async function listenWithUws(options: ListenOptions): Promise<Listener> {
  const { host, port, tls } = options;
  const { uws, decodesUtf8 } = await loadUws();
  // Resolved here so that a name means the same address as it does to Node.
  const { address } = await lookup(host).catch((error) => Promise.reject(bindError(host, port, error)));
  const app = tls ? uws.SSLApp({ cert_file_name: tls.certFile, key_file_name: tls.keyFile }) : uws.App();
  const traffic = new UwsTraffic(options);

  app.any("/*", (response, request) => {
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
  });

  const flags = options.sharePort ? 0 : uws.LIBUS_LISTEN_EXCLUSIVE_PORT;
  const socket = await new Promise<object | false>((resolve) => app.listen(address, port, flags, resolve));
  if (!socket) {
    app.close();
    traffic.stop();
    // The engine gives no reason; a second attempt through Node does.
    await claimPort(host, port);
    throw bindError(host, port);
  }

  // A thread that ends with open sockets would abort the whole process.
  const closeSockets = (): void => void app.close();
  process.once("exit", closeSockets);

  // The engine cannot pick out idle connections, so they stay until the running requests are done.
  const shutDown = async (graceMs: number): Promise<void> => {
    const deadline = Date.now() + graceMs;
    uws.us_listen_socket_close(socket);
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
    endKeepAlive: () => traffic.endKeepAlive(),
    close: (graceMs) => (closing ??= shutDown(graceMs)),
  };
}
