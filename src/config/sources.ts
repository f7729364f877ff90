import { readJsonFile } from "./file.js";
import { type Overrides, resolveConfig } from "./resolve.js";
import type { Config } from "./schema.js";

export type Environment = Record<string, string | undefined>;
export type Flags = Record<string, string | undefined>;

const FILE_VARIABLE = "CISTERN_CONFIG";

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
  ["CISTERN_SMTP_PASSWORD", "cdn.smtp.password"],
  ["CISTERN_THREADS", "threads"],
  ["CISTERN_HTTP", "http"],
  ["CISTERN_DATA", "data"],
  ["CISTERN_CURRENT_DRIVER", "current_driver"],
  ["CISTERN_ACCESS_KEY", "keyID"],
  ["CISTERN_SECRET_KEY", "secretID"],
  ["CISTERN_AUTH", "auth"],
  ["CISTERN_REGION", "region"],
  ["CISTERN_DOMAIN", "domain"],
  ["CISTERN_WEBSITE_DOMAIN", "websiteDomain"],
  ["CISTERN_MAX_BUCKETS", "maxBuckets"],
  ["CISTERN_LOG_LEVEL", "logLevel"],
  ["CISTERN_ACCESS_LOG", "accessLog"],
  ["CISTERN_METRICS_TOKEN", "metricsToken"],
  ["CISTERN_REQUEST_MEMORY_BYTES", "requestMemoryBytes"],
  ["CISTERN_STALL_TIMEOUT_SECONDS", "stallTimeoutSeconds"],
  ["CISTERN_IDLE_TIMEOUT_SECONDS", "idleTimeoutSeconds"],
  ["CISTERN_TRUSTED_PROXIES", "trustedProxies"],
  ["CISTERN_DRAIN_SECONDS", "drainSeconds"],
  ["CISTERN_STOP_TIMEOUT_SECONDS", "stopTimeoutSeconds"],
]);

/** Read by the commands, and no setting of the server. */
const ADMIN_URL_VARIABLE = "CISTERN_ADMIN_URL";

const FLAG_SETTINGS: Record<string, keyof Overrides> = {
  data: "data",
  host: "host",
  port: "port",
  threads: "threads",
  http: "http",
  "access-key": "keyID",
  "secret-key": "secretID",
};

/** Kubernetes sets these in every pod when a service is named `cistern`, among them `CISTERN_PORT=tcp://…`. */
function isServiceLink(name: string, value: string): boolean {
  return value.startsWith("tcp://") || /_SERVICE_(HOST|PORT)|_PORT_\d+_TCP/.test(name);
}

/** An empty variable counts as unset. Values are trimmed, as an environment file may have CRLF. */
function ownVariables(environment: Environment): Map<string, string> {
  const own = new Map<string, string>();
  for (const [name, raw] of Object.entries(environment)) {
    const value = raw?.trim();
    if (value && name.startsWith("CISTERN_") && !isServiceLink(name, value)) own.set(name, value);
  }
  return own;
}

export function unknownVariables(environment: Environment): string[] {
  return [...ownVariables(environment).keys()].filter(
    (name) => name !== FILE_VARIABLE && name !== ADMIN_URL_VARIABLE && !VARIABLES.has(name),
  );
}

/** Flags beat environment variables, which beat the file. */
export async function loadConfig(flags: Flags, environment: Environment): Promise<Config> {
  const variables = ownVariables(environment);
  const overrides: Overrides = {};
  for (const [origin, value] of variables) {
    const setting = VARIABLES.get(origin);
    if (setting) overrides[setting] = { value, origin };
  }
  for (const [flag, setting] of Object.entries(FLAG_SETTINGS)) {
    const value = flags[flag];
    if (value !== undefined) overrides[setting] = { value, origin: `--${flag}` };
  }
  const path = flags.config ?? variables.get(FILE_VARIABLE);
  return resolveConfig(path === undefined ? {} : await readJsonFile(path), overrides);
}
