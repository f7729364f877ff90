import { ConfigError } from "./config-error.js";

export type Claim = [setting: string, value: string | undefined];

export function refuseRepeats(claims: Claim[]): void {
  const owners = new Map<string, string>();
  for (const [setting, value] of claims) {
    if (value === undefined) continue;
    const owner = owners.get(value);
    if (owner !== undefined) throw new ConfigError(`${setting} repeats ${owner}`);
    owners.set(value, setting);
  }
}
