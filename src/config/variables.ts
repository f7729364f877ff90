/** The `CISTERN_*` environment variables. */
import { existsSync } from "node:fs";
import { ConfigError } from "./config-error.js";
import type { Overrides } from "./overrides.js";
import { meantFile } from "./paths.js";
import { readSecretFile } from "./secret-file.js";
import { unquoted } from "./spelling.js";

export type Environment = Record<string, string | undefined>;

export const CONFIG_VARIABLE = "CISTERN_CONFIG";
/** Read by the commands, and no setting of the server. */
export const ADMIN_URL_VARIABLE = "CISTERN_ADMIN_URL";

const VARIABLES = new Map<string, keyof Overrides>([
  ["CISTERN_HOST", "host"],
  ["CISTERN_PORT", "port"],
  ["CISTERN_PUBLIC_URL", "publicUrl"],
  ["CISTERN_TLS_CERT", "tls.cert"],
  ["CISTERN_TLS_KEY", "tls.key"],
  ["CISTERN_CLOUD_FILES_PORT", "cloudFiles.port"],
  ["CISTERN_CLOUD_FILES_PUBLIC_URL", "cloudFiles.publicUrl"],
  ["CISTERN_MAX_CONTAINERS", "cloudFiles.maxContainers"],
  ["CISTERN_ADMIN_PORT", "admin.port"],
  ["CISTERN_CDN_URL", "cdn.url"],
  ["CISTERN_CDN_SSL_URL", "cdn.sslUrl"],
  ["CISTERN_CDN_STREAMING_URL", "cdn.streamingUrl"],
  ["CISTERN_CDN_EDGES", "cdn.edges"],
  ["CISTERN_CDN_LOG_FLUSH_SECONDS", "cdn.logFlushSeconds"],
  ["CISTERN_THREADS", "threads"],
  ["CISTERN_HTTP", "http"],
  ["CISTERN_DATA", "data"],
  ["CISTERN_BACKUPS", "backups"],
  ["CISTERN_SCRUB_BYTES_PER_SECOND", "scrub.bytesPerSecond"],
  ["CISTERN_SCRUB_PERIOD_SECONDS", "scrub.periodSeconds"],
  ["CISTERN_CURRENT_DRIVER", "current_driver"],
  ["CISTERN_BUCKETS", "buckets"],
  ["CISTERN_CORS_ORIGINS", "corsOrigins"],
  ["CISTERN_AUTH", "auth"],
  ["CISTERN_REGION", "region"],
  ["CISTERN_DOMAIN", "domain"],
  ["CISTERN_WEBSITE_DOMAIN", "websiteDomain"],
  ["CISTERN_MAX_BUCKETS", "maxBuckets"],
  ["CISTERN_LOG_LEVEL", "logLevel"],
  ["CISTERN_ACCESS_LOG", "accessLog"],
  ["CISTERN_REQUEST_MEMORY_BYTES", "requestMemoryBytes"],
  ["CISTERN_STALL_TIMEOUT_SECONDS", "stallTimeoutSeconds"],
  ["CISTERN_IDLE_TIMEOUT_SECONDS", "idleTimeoutSeconds"],
  ["CISTERN_TRUSTED_PROXIES", "trustedProxies"],
  ["CISTERN_DRAIN_SECONDS", "drainSeconds"],
  ["CISTERN_STOP_TIMEOUT_SECONDS", "stopTimeoutSeconds"],
]);

/** Each has a twin that names a file. */
const SECRET_VARIABLES = new Map<string, keyof Overrides>([
  ["CISTERN_ACCESS_KEY", "keyID"],
  ["CISTERN_SECRET_KEY", "secretID"],
  ["CISTERN_BACKEND_ACCESS_KEY", "backendKey"],
  ["CISTERN_BACKEND_SECRET_KEY", "backendSecret"],
  ["CISTERN_BACKEND_SESSION_TOKEN", "backendToken"],
  ["CISTERN_METRICS_TOKEN", "metricsToken"],
  ["CISTERN_SMTP_PASSWORD", "cdn.smtp.password"],
]);

const PATH_VARIABLE = /^CISTERN_(?:CONFIG|DATA|BACKUPS|TLS_CERT|TLS_KEY|\w+_FILE)$/;

const twinOf = (name: string): string => `${name}_FILE`;

const KNOWN_VARIABLES = new Set([
  CONFIG_VARIABLE,
  ADMIN_URL_VARIABLE,
  ...VARIABLES.keys(),
  ...[...SECRET_VARIABLES.keys()].flatMap((name) => [name, twinOf(name)]),
]);

/** Kubernetes sets these in every pod when a service is named `cistern`, among them `CISTERN_PORT=tcp://…`. */
function isServiceLink(name: string, value: string): boolean {
  return value.startsWith("tcp://") || /_SERVICE_(HOST|PORT)|_PORT_\d+_TCP/.test(name);
}

/** A secret may really have quotes around it. A key's ID cannot. */
const keepsQuotes = (name: string): boolean => SECRET_VARIABLES.has(name) && !name.endsWith("_ACCESS_KEY");

function readValue(name: string, typed: string): string {
  // Whether a path's quotes go depends on what lies there, which `paths.ts` looks at.
  if (PATH_VARIABLE.test(name)) return unquoted(typed) === "" && !existsSync(typed) ? "" : typed;
  return keepsQuotes(name) ? typed : unquoted(typed).trim();
}

/** An empty variable counts as unset. Values are trimmed, as an environment file may have CRLF. */
export function ownVariables(environment: Environment): Map<string, string> {
  const own = new Map<string, string>();
  for (const [name, raw] of Object.entries(environment)) {
    const value = name.startsWith("CISTERN_") && raw && readValue(name, raw.trim());
    if (value && !isServiceLink(name, value)) own.set(name, value);
  }
  return own;
}

export function unknownVariables(environment: Environment): string[] {
  return [...ownVariables(environment).keys()].filter((name) => !KNOWN_VARIABLES.has(name));
}

/** Adds what the variables set to `given`, which wins: a file whose secret is not needed is not read. */
export async function withVariables(given: Overrides, variables: Map<string, string>): Promise<Overrides> {
  const overrides: Overrides = {};
  for (const [origin, value] of variables) {
    const setting = VARIABLES.get(origin) ?? SECRET_VARIABLES.get(origin);
    if (setting) overrides[setting] = { value, origin };
  }
  for (const [name, setting] of SECRET_VARIABLES) {
    const origin = twinOf(name);
    const path = variables.get(origin);
    if (path === undefined || given[setting]) continue;
    if (variables.has(name)) throw new ConfigError(`${name} and ${origin} are both set: keep one of them`);
    overrides[setting] = { value: await readSecretFile(origin, meantFile(path)), origin: `The text in ${origin}` };
  }
  return { ...overrides, ...given };
}
