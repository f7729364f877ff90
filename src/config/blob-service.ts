/** Lets a configuration file of VMware's Blob service start, and says what became of each of its own settings. */
import { isGroup } from "./values.js";

type Group = Record<string, unknown>;

const TO_STANDARD_ERROR = "the log is JSON lines on standard error, and logLevel says how much";
const BY_COMMAND = "accounts come from the setting accounts, or from cistern account create";
const BUILT_IN = "the server collects garbage and keeps its listings by itself";

const COUNTERPARTS = new Map([
  ["logtype", TO_STANDARD_ERROR],
  ["logfile", TO_STANDARD_ERROR],
  ["debug", "accessLog logs every request"],
  ["account_api", BY_COMMAND],
  ["account_file", BY_COMMAND],
]);

const FS_COUNTERPARTS = new Map([
  ["collector", BUILT_IN],
  ["node_exepath", BUILT_IN],
  ["tmp_path", "uploads are written straight into the folder that root names"],
  ...["gc", "gcfc", "gctmp", "ec"].flatMap((job): [string, string][] => [
    [`${job}_exepath`, BUILT_IN],
    [`${job}_interval`, BUILT_IN],
  ]),
]);

const LIMIT_FLAGS = new Map([
  ["quota", "--bytes"],
  ["obj_limit", "--objects"],
]);

function without(group: Group, names: Map<string, string>): Group {
  return Object.fromEntries(Object.entries(group).filter(([name]) => !names.has(name)));
}

function idleWarnings(group: Group, counterparts: Map<string, string>, path = ""): string[] {
  return [...counterparts]
    .filter(([name]) => name in group)
    .map(([name, counterpart]) => `${path}${name} is the Blob service's and has no effect here: ${counterpart}`);
}

/** One command for both limits, since each `quota set` replaces the last. */
function limitWarnings(option: Group, path: string): string[] {
  const limits = [...LIMIT_FLAGS].filter(([name]) => name in option);
  if (limits.length === 0) return [];
  const names = limits.map(([name]) => path + name).join(" and ");
  const flags = limits.map(([name, flag]) => `${flag} ${option[name]}`).join(" ");
  return [
    `No limit is enforced for the Blob service's ${names}. To have it, run once: cistern quota set root ${flags}`,
  ];
}

function withoutDriverOptions(entry: unknown, at: number, warnings: string[]): unknown {
  if (!isGroup(entry)) return entry;
  const drivers = Object.entries(entry).map(([name, driver]) => {
    // A module gets all of its options.
    if (!isGroup(driver) || !isGroup(driver.option) || !/^(?:fs|s3)$/i.test(String(driver.type))) return [name, driver];
    const path = `drivers[${at}].${name}.option.`;
    warnings.push(...idleWarnings(driver.option, FS_COUNTERPARTS, path), ...limitWarnings(driver.option, path));
    return [name, { ...driver, option: without(without(driver.option, FS_COUNTERPARTS), LIMIT_FLAGS) }];
  });
  return Object.fromEntries(drivers);
}

/** What is neither the Blob service's nor ours stays, for the schema to refuse. */
export function fromBlobService(given: unknown): { settings: unknown; warnings: string[] } {
  if (!isGroup(given)) return { settings: given, warnings: [] };
  const warnings = idleWarnings(given, COUNTERPARTS);
  const settings = without(given, COUNTERPARTS);
  const drivers = Array.isArray(given.drivers) ? given.drivers : undefined;
  if (drivers) settings.drivers = drivers.map((entry, at) => withoutDriverOptions(entry, at, warnings));

  const scheme = typeof given.auth === "string" && /^(?:s3|basic|digest)$/i.exec(given.auth)?.[0].toLowerCase();
  if (scheme) settings.auth = "enabled";
  if (scheme && scheme !== "s3") warnings.push(`auth "${scheme}" is read as "enabled": clients must sign as for S3`);
  // The Blob service takes the first driver unless it is told otherwise.
  if ((scheme || warnings.length > 0) && isGroup(drivers?.[0])) settings.current_driver ??= Object.keys(drivers[0])[0];
  return { settings, warnings };
}
