/** Which driver is in use, and where it stores. */
import { resolve } from "node:path";
import { ConfigError } from "./config-error.js";
import { currentDriver } from "./current-driver.js";
import type { Overrides } from "./overrides.js";
import { meantDataFolder, meantFile } from "./paths.js";
import { refuseRepeats } from "./repeats.js";
import type { Config, DriverConfig, ParsedSettings } from "./schema.js";

const DEFAULT_DATA = "./data";

type ParsedDriver = ParsedSettings["drivers"][number][string];
type S3Driver = Extract<ParsedDriver, { type: "s3" }>;

/** `data` and the current FS driver's `root` are two names for one folder. */
export function resolveStorage(
  settings: ParsedSettings,
  overrides: Overrides,
  warnings: string[],
): Pick<Config, "data" | "backups" | "drivers" | "current_driver"> {
  const entries = settings.drivers.flatMap((entry) => Object.entries(entry));
  refuseRepeats(entries.map(([name], at) => [`the name of drivers[${at}]`, name]));
  const current = currentName(
    entries.map(([name]) => name),
    settings.current_driver,
  );
  const inUse = currentDriver({ drivers: settings.drivers, current_driver: current });
  const typedRoot = inUse.type === "fs" && !overrides.data ? inUse.option.root : undefined;
  const root = typedRoot && meantDataFolder(`The root of the driver "${current}"`, typedRoot, warnings);
  const named = settings.data && meantDataFolder(overrides.data?.origin ?? "data", settings.data, warnings);
  const data = named ?? root ?? resolve(DEFAULT_DATA);
  if (root !== undefined && root !== data) {
    throw new ConfigError(`data and the root of the driver "${current}" name different folders: keep one of them`);
  }
  if (settings.backups !== undefined && inUse.type !== "fs") {
    throw new ConfigError(
      `${overrides.backups?.origin ?? "backups"} is for a driver of type "fs", and "${current}" has type "${inUse.type}"`,
    );
  }
  const backups = settings.backups && resolve(meantFile(settings.backups));
  const drivers = entries.map(([name, driver]) => ({
    [name]: name === current ? resolveCurrent(name, driver, data, overrides) : resolveSpare(driver, data),
  }));
  return { data, ...(backups && { backups }), drivers, current_driver: current };
}

/** Another case will do where no name fits exactly. */
function currentName(names: string[], wanted: string | undefined): string {
  const name = wanted ?? (names.length === 1 ? names[0] : undefined);
  if (name === undefined) throw new ConfigError("current_driver must say which of the drivers to use");
  const [alike = name, second] = names.filter((other) => other.toLowerCase() === name.toLowerCase());
  return second === undefined ? alike : name;
}

function resolveBackendKey(name: string, driver: S3Driver, overrides: Overrides): S3Driver {
  const { option } = driver;
  const given = {
    key: overrides.backendKey?.value ?? option.key,
    secret: overrides.backendSecret?.value ?? option.secret,
    sessionToken: overrides.backendToken?.value ?? option.sessionToken,
  };
  if (option.credentials) {
    const [spare] = Object.entries(given).find(([, value]) => value !== undefined) ?? [];
    if (!spare) return driver;
    throw new ConfigError(
      `The driver "${name}" has option.credentials, and so cannot take a ${spare}: keep one of them`,
    );
  }
  const needs = (what: string): ConfigError =>
    new ConfigError(`The driver "${name}" needs option.${what}, or "credentials": "chain"`);
  if (given.key === undefined) throw needs("key (CISTERN_BACKEND_ACCESS_KEY)");
  if (given.secret === undefined) throw needs("secret (CISTERN_BACKEND_SECRET_KEY)");
  return { ...driver, option: { ...option, ...given } };
}

function resolveCurrent(name: string, driver: ParsedDriver, data: string, overrides: Overrides): DriverConfig {
  if (driver.type === "s3") return resolveBackendKey(name, driver, overrides);
  const misplaced = overrides.backendKey ?? overrides.backendSecret ?? overrides.backendToken;
  if (misplaced) {
    throw new ConfigError(`${misplaced.origin} is for a driver of type "s3", and "${name}" has type "${driver.type}"`);
  }
  return driver.type === "fs"
    ? { ...driver, option: { ...driver.option, root: data } }
    : { ...driver, module: meantFile(driver.module) };
}

/** A driver that is not in use is never opened, so it needs no key. */
function resolveSpare(driver: ParsedDriver, data: string): DriverConfig {
  if (driver.type === "s3") return { ...driver, option: { key: "", secret: "", ...driver.option } };
  if (driver.type === "module") return driver;
  return { ...driver, option: { ...driver.option, root: resolve(driver.option.root ?? data) } };
}
