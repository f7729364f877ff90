import { readJsonFile } from "./file.js";
import type { Overrides } from "./overrides.js";
import { meantFile } from "./paths.js";
import { resolveConfig } from "./resolve.js";
import type { Config } from "./schema.js";
import { CONFIG_VARIABLE, type Environment, ownVariables, unknownVariables, withVariables } from "./variables.js";

export { type Environment, unknownVariables };

export type Flags = Record<string, string | undefined>;

const FLAG_SETTINGS: Record<string, keyof Overrides> = {
  data: "data",
  host: "host",
  port: "port",
  threads: "threads",
  http: "http",
  "access-key": "keyID",
  "secret-key": "secretID",
};

function flagOverrides(flags: Flags): Overrides {
  const overrides: Overrides = {};
  for (const [flag, setting] of Object.entries(FLAG_SETTINGS)) {
    const value = flags[flag];
    if (value !== undefined) overrides[setting] = { value, origin: `--${flag}` };
  }
  return overrides;
}

/** Flags beat environment variables, which beat the file. */
export async function loadConfig(flags: Flags, environment: Environment): Promise<Config> {
  const variables = ownVariables(environment);
  const overrides = await withVariables(flagOverrides(flags), variables);
  const path = flags.config ?? variables.get(CONFIG_VARIABLE);
  const config = resolveConfig(path === undefined ? {} : await readJsonFile(meantFile(path)), overrides);
  config.warnings.push(...unknownVariables(environment).map((name) => `${name} is not a setting`));
  if (environment.MINIO_ROOT_USER && config.keyID === undefined) {
    config.warnings.push("MINIO_ROOT_USER is not read: set CISTERN_ACCESS_KEY and CISTERN_SECRET_KEY");
  }
  return config;
}
