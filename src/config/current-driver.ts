import { ConfigError } from "./config-error.js";

export function currentDriver<Spec>(config: { drivers: Record<string, Spec>[]; current_driver: string }): Spec {
  const named = new Map(config.drivers.flatMap((entry) => Object.entries(entry)));
  const spec = named.get(config.current_driver);
  if (spec === undefined) throw new ConfigError(`current_driver must be one of: ${[...named.keys()].join(", ")}`);
  return spec;
}
