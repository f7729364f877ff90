import { resolve } from "node:path";
import { usableMachine } from "../base/machine.js";
import { defaultRequestMemory, defaultThreads } from "../base/sizing.js";
import { fromBlobService } from "./blob-service.js";
import { ConfigError } from "./config-error.js";
import type { Overrides } from "./overrides.js";
import { parseSettings } from "./parse.js";
import { meantFile } from "./paths.js";
import { type Claim, refuseRepeats } from "./repeats.js";
import type { Config, ListenerPort, ParsedSettings } from "./schema.js";
import { secretWarnings } from "./secret-warnings.js";
import { resolveStorage } from "./storage.js";

const MAX_PORT = 65_535;

/** Checks settings of the file's shape, with `overrides` laid over them. Throws a `ConfigError`. */
export function resolveConfig(given: unknown, overrides: Overrides = {}): Config {
  const { settings, warnings } = fromBlobService(given);
  const { backendKey, backendSecret, backendToken, ...ofSettings } = overrides;
  const parsed = parseSettings(settings, ofSettings);
  checkRootKey(parsed);
  checkAccounts(parsed);
  checkDomains(parsed);
  refuseRepeats(parsed.buckets.map(({ name }, at) => [`buckets[${at}] ("${name}")`, name]));
  const cloudFiles = { ...parsed.cloudFiles, port: listenerPort(parsed, "cloudFiles", 1) };
  const admin = { ...parsed.admin, port: listenerPort(parsed, "admin", 2) };
  if (admin.port === cloudFiles.port && admin.port !== "off" && admin.port !== 0) {
    throw new ConfigError("admin.port (by default port + 2) repeats cloudFiles.port");
  }
  if (parsed.idleTimeoutSeconds !== undefined && parsed.http === "uws") {
    throw new ConfigError('idleTimeoutSeconds needs http "node": uWebSockets.js has a fixed idle time');
  }
  const machine = usableMachine();
  const threads = parsed.threads ?? defaultThreads(machine);
  const config: Config = {
    ...parsed,
    ...(parsed.idleTimeoutSeconds !== undefined && { http: "node" as const }),
    ...(parsed.tls && { tls: { cert: resolve(meantFile(parsed.tls.cert)), key: resolve(meantFile(parsed.tls.key)) } }),
    cloudFiles,
    admin,
    threads,
    requestMemoryBytes: parsed.requestMemoryBytes ?? defaultRequestMemory(machine, threads),
    warnings,
    ...resolveStorage(parsed, overrides, warnings),
  };
  warnings.push(...secretWarnings(config, overrides));
  return config;
}

function listenerPort(settings: ParsedSettings, name: "cloudFiles" | "admin", offset: number): ListenerPort {
  const port = settings[name].port ?? (settings.port && settings.port + offset);
  if (port === "off" || port === 0) return port;
  if (port > MAX_PORT) throw new ConfigError(`${name}.port must be set, since port + ${offset} is no port`);
  if (port === settings.port) throw new ConfigError(`${name}.port repeats port`);
  return port;
}

function checkRootKey({ keyID, secretID }: ParsedSettings): void {
  if ((keyID === undefined) === (secretID === undefined)) return;
  throw new ConfigError("keyID (CISTERN_ACCESS_KEY) and secretID (CISTERN_SECRET_KEY) must be set together");
}

function checkDomains({ domain, websiteDomain }: ParsedSettings): void {
  if (domain === undefined || websiteDomain === undefined || !`.${domain}`.endsWith(`.${websiteDomain}`)) return;
  throw new ConfigError("domain must not be websiteDomain or lie under it: websites would take all of its hosts");
}

function checkAccounts({ accounts, keyID }: ParsedSettings): void {
  refuseRepeats([
    ["the root account's name", "root"],
    ...accounts.map(({ name }, at): Claim => [`accounts[${at}].name`, name]),
  ]);
  refuseRepeats(accounts.map(({ email }, at) => [`accounts[${at}].email`, email?.toLowerCase()]));
  refuseRepeats([
    ["keyID", keyID],
    ...accounts.flatMap(({ keys }, at) => keys.map(({ id }, key): Claim => [`accounts[${at}].keys[${key}].id`, id])),
  ]);
}
