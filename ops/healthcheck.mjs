// The image's health check. It reads the server's own settings, to find its address and whether it speaks TLS.
import { once } from "node:events";
import { loadConfig } from "../dist/src/config/sources.js";

const TIMEOUT_MS = 5000;
const LOOPBACK_FOR = { "0.0.0.0": "127.0.0.1", "::": "::1" };

try {
  const { host, port, tls } = await loadConfig({}, process.env);
  const { get } = await import(tls ? "node:https" : "node:http");
  const request = get({
    host: LOOPBACK_FOR[host] ?? host,
    port,
    path: "/minio/health/live",
    agent: false,
    signal: AbortSignal.timeout(TIMEOUT_MS),
    // The certificate is for the public name, and nothing secret is sent.
    rejectUnauthorized: false,
  });
  const [{ statusCode }] = await once(request, "response");
  if (statusCode !== 200) throw new Error(`The server answered ${statusCode}.`);
  process.exit(0);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
