import { isIPv6 } from "node:net";
import type { Config } from "../config/schema.js";

const LOOPBACK_FOR: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

/** Where a client on this machine finds a listener. */
export function addressOf({ host, tls }: Config, port: number): string {
  const reachable = LOOPBACK_FOR[host] ?? host;
  return `${tls ? "https" : "http"}://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}
