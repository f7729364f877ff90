import { type AddressInfo, createServer } from "node:net";

const REASONS: Record<string, string> = {
  EADDRINUSE: "the port is already in use",
  EACCES: "this user may not bind the port",
  EADDRNOTAVAIL: "this machine does not have that address",
  ENOTFOUND: "the host name is unknown",
};

export function bindError(host: string, port: number, cause?: NodeJS.ErrnoException): Error {
  const reason = REASONS[cause?.code ?? ""] ?? cause?.message ?? "the system refused";
  const address = host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
  return Object.assign(new Error(`Cannot listen on ${address}: ${reason}.`, { cause }), { code: cause?.code });
}

/**
 * Proves that nobody has the port, and gives its number (a free one for 0). Threads that share a port would
 * otherwise share it with a second server too, silently.
 */
export function claimPort(host: string, port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const probe = createServer((socket) => socket.destroy());
    probe.once("error", (error) => reject(bindError(host, port, error)));
    probe.listen({ host, port, exclusive: true }, () => {
      const bound = (probe.address() as AddressInfo).port;
      probe.close(() => resolve(bound));
    });
  });
}
