import { resolve } from "node:path";
import type { z } from "zod";
import { usableMachine } from "../base/machine.js";
import { defaultRequestMemory, defaultThreads } from "../base/sizing.js";
import { ConfigError } from "./config-error.js";
import { currentDriver } from "./current-driver.js";
import { type Config, type ListenerPort, type ParsedSettings, settingsSchema } from "./schema.js";

const DEFAULT_DATA = "./data";
const MAX_PORT = 65_535;

/** A value from a flag or an environment variable. `origin` is the name that a message should blame. */
export interface Override {
  value: string;
  origin: string;
}

/** A setting inside a group has a dotted name. */
export type Overrides = Partial<Record<keyof ParsedSettings | `${keyof ParsedSettings}.${string}`, Override>>;

/** Checks settings of the file's shape, with `overrides` laid over them. Throws a `ConfigError`. */
export function resolveConfig(settings: unknown, overrides: Overrides = {}): Config {
  const parsed = parse(settings, overrides);
  checkRootKey(parsed);
  checkAccounts(parsed);
  checkDomains(parsed);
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
  return {
    ...parsed,
    ...(parsed.idleTimeoutSeconds !== undefined && { http: "node" as const }),
    ...(parsed.tls && { tls: { cert: resolve(parsed.tls.cert), key: resolve(parsed.tls.key) } }),
    cloudFiles,
    admin,
    threads,
    requestMemoryBytes: parsed.requestMemoryBytes ?? defaultRequestMemory(machine, threads),
    warnings: [],
    ...resolveStorage(parsed, overrides.data !== undefined),
  };
}

function listenerPort(settings: ParsedSettings, name: "cloudFiles" | "admin", offset: number): ListenerPort {
  const port = settings[name].port ?? (settings.port && settings.port + offset);
  if (port === "off" || port === 0) return port;
  if (port > MAX_PORT) throw new ConfigError(`${name}.port must be set, since port + ${offset} is no port`);
  if (port === settings.port) throw new ConfigError(`${name}.port repeats port`);
  return port;
}

const isGroup = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** What should be a group and is none stays, for the schema to refuse. */
function withValue(group: unknown, [name, ...rest]: string[], value: string): unknown {
  if (name === undefined) return value;
  if (group !== undefined && !isGroup(group)) return group;
  return { ...group, [name]: withValue(group?.[name], rest, value) };
}

function parse(settings: unknown, overrides: Overrides): ParsedSettings {
  if (!isGroup(settings)) throw new ConfigError("The configuration must be a JSON object");
  let merged: unknown = settings;
  for (const [name, override] of Object.entries(overrides)) {
    if (override) merged = withValue(merged, name.split("."), override.value);
  }
  const result = settingsSchema.safeParse(merged, { reportInput: true });
  if (result.success) return result.data;
  throw new ConfigError(result.error.issues.flatMap((issue) => describeIssue(issue, overrides)).join("; "));
}

function describeIssue(issue: z.core.$ZodIssue, overrides: Overrides): string[] {
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => `${JSON.stringify(pathName([...issue.path, key]))} is not a setting`);
  }
  const path = pathName(issue.path);
  const name = overrides[path as keyof Overrides]?.origin ?? path;
  if (issue.code !== "invalid_type") return [`${name} ${issue.message}`];
  if (issue.input === undefined) return [`${name} is missing`];
  if (issue.expected === "string") return [`${name} ${issue.message}`];
  return [`${name} must be ${issue.expected === "array" ? "a list" : "an object"}`];
}

function pathName(path: PropertyKey[]): string {
  return path
    .map((step, index) => (typeof step === "number" ? `[${step}]` : `${index > 0 ? "." : ""}${String(step)}`))
    .join("");
}

function checkRootKey({ keyID, secretID }: ParsedSettings): void {
  if ((keyID === undefined) === (secretID === undefined)) return;
  throw new ConfigError("keyID (CISTERN_ACCESS_KEY) and secretID (CISTERN_SECRET_KEY) must be set together");
}

function checkDomains({ domain, websiteDomain }: ParsedSettings): void {
  if (domain === undefined || websiteDomain === undefined || !`.${domain}`.endsWith(`.${websiteDomain}`)) return;
  throw new ConfigError("domain must not be websiteDomain or lie under it: websites would take all of its hosts");
}

type Claim = [setting: string, value: string | undefined];

function refuseRepeats(claims: Claim[]): void {
  const owners = new Map<string, string>();
  for (const [setting, value] of claims) {
    if (value === undefined) continue;
    const owner = owners.get(value);
    if (owner !== undefined) throw new ConfigError(`${setting} repeats ${owner}`);
    owners.set(value, setting);
  }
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

/** `data` and the current FS driver's `root` are two names for one folder. */
function resolveStorage(
  settings: ParsedSettings,
  dataWins: boolean,
): Pick<Config, "data" | "drivers" | "current_driver"> {
  const entries = settings.drivers.flatMap((entry) => Object.entries(entry));
  refuseRepeats(entries.map(([name], at) => [`the name of drivers[${at}]`, name]));
  const current = settings.current_driver ?? (entries.length === 1 ? entries[0]?.[0] : undefined);
  if (current === undefined) throw new ConfigError("current_driver must say which of the drivers to use");

  const inUse = currentDriver({ drivers: settings.drivers, current_driver: current });
  const root = inUse.type === "fs" ? inUse.option.root : undefined;
  const data = resolve(settings.data ?? root ?? DEFAULT_DATA);
  if (!dataWins && root !== undefined && resolve(root) !== data) {
    throw new ConfigError(`data and the root of the driver "${current}" name different folders: keep one of them`);
  }
  const drivers = entries.map(([name, driver]) => {
    if (driver.type !== "fs") return { [name]: driver };
    const folder = name === current ? data : resolve(driver.option.root ?? data);
    return { [name]: { ...driver, option: { ...driver.option, root: folder } } };
  });
  return { data, drivers, current_driver: current };
}
