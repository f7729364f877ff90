import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { Transform } from "node:stream";

type Mode = "pass" | "down" | "stall" | { status: number; code: string; message?: string };

function refuse(client: Socket, { status, code, message = "" }: Exclude<Mode, string>) {
  const body = `<Error><Code>${code}</Code><Message>${message}</Message></Error>`;
  client.once("data", (request) => {
    const head = `HTTP/1.1 ${status} Refused\r\nConnection: close\r\nContent-Length: ${body.length}\r\n\r\n`;
    client.end(String(request).startsWith("HEAD") ? head : head + body);
  });
}

/** Stands between a gateway and its backend on loopback, counts the bytes, and fails as it is told to. */
export async function startProxy(endpoint: string) {
  const sockets = new Set<Socket>();
  const pairs = new Map<Socket, Socket>();
  const bytes = { up: 0, down: 0 };
  let mode: Mode = "pass";

  let interlude: { start: string; action: () => Promise<unknown> } | undefined;

  /** Holds back the next request that begins with `start` until `action` is done. */
  const before = (start: string, action: () => Promise<unknown>) => (interlude = { start, action });
  const gate = () =>
    new Transform({
      transform(chunk, _encoding, done) {
        if (!interlude || chunk.toString("latin1", 0, interlude.start.length) !== interlude.start)
          return done(null, chunk);
        const { action } = interlude;
        interlude = undefined;
        action().then(() => done(null, chunk), done);
      },
    });
  const track = (socket: Socket) => {
    sockets.add(socket);
    return socket.on("error", () => {}).on("close", () => sockets.delete(socket));
  };
  const server = createServer({ noDelay: true }, (client) => {
    track(client);
    if (mode === "stall") return;
    if (typeof mode === "object") return refuse(client, mode);
    const { hostname: host, port } = new URL(endpoint);
    const backend = track(connect({ host, port: Number(port), noDelay: true }));
    pairs.set(client, backend);
    client.pipe(gate()).pipe(backend).pipe(client);
    client.on("data", (chunk) => (bytes.up += chunk.length));
    backend.on("data", (chunk) => (bytes.down += chunk.length));
    client.on("close", () => pairs.delete(client) && backend.destroy());
    backend.on("error", () => client.destroy());
  });
  const listen = (port: number) => once(server.listen(port, "127.0.0.1"), "listening");
  await listen(0);
  const { port } = server.address() as { port: number };

  async function set(next: Mode) {
    mode = next;
    if (next === "stall") {
      for (const pair of pairs) for (const socket of pair) socket.unpipe().pause();
      return;
    }
    for (const socket of sockets) socket.destroy();
    if (next === "down") await new Promise((resolve) => server.close(resolve));
    else if (!server.listening) await listen(port);
  }
  return {
    endpoint: `http://127.0.0.1:${port}`,
    bytes,
    set,
    before,
    connections: () => pairs.size,
    close: () => set("down"),
  };
}
