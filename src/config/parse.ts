import type { z } from "zod";
import { ConfigError } from "./config-error.js";
import type { SettingOverrides } from "./overrides.js";
import { type ParsedSettings, settingsSchema } from "./schema.js";
import { hasPlaceholder, NOT_EXPANDED } from "./spelling.js";
import { isGroup } from "./values.js";

/** For the slips that the other ways to configure invite. */
const HINTS = new Map([
  ["accessKey", ": write keyID"],
  ["secretKey", ": write secretID"],
  ["option.accessKey", ": write key"],
  ["option.secretKey", ": write secret"],
  ["admin", ', such as { "port": "off" }'],
  ["cloudFiles", ', such as { "port": "off" }'],
  ["tls.cert", " (CISTERN_TLS_CERT)"],
  ["tls.key", " (CISTERN_TLS_KEY)"],
]);

const hintFor = (name: string): string => HINTS.get(name.replace(/^drivers\[.*\.(?=option\.)/, "")) ?? "";

/** What should be a group and is none stays, for the schema to refuse. */
function withValue(group: unknown, [name, ...rest]: string[], value: string): unknown {
  if (name === undefined) return value;
  if (group !== undefined && !isGroup(group)) return group;
  return { ...group, [name]: withValue(group?.[name], rest, value) };
}

/** Checks each setting by itself, with `overrides` laid over the file's. */
export function parseSettings(settings: unknown, overrides: SettingOverrides): ParsedSettings {
  if (!isGroup(settings)) throw new ConfigError("The configuration must be a JSON object");
  let merged: unknown = settings;
  for (const [name, override] of Object.entries(overrides)) {
    if (override) merged = withValue(merged, name.split("."), override.value);
  }
  const result = settingsSchema.safeParse(merged, { reportInput: true });
  if (result.success) return result.data;
  throw new ConfigError(result.error.issues.flatMap((issue) => describeIssue(issue, merged, overrides)).join("; "));
}

function valueAt(settings: unknown, path: PropertyKey[]): unknown {
  return path.reduce((group, step) => (group as Record<PropertyKey, unknown> | undefined)?.[step], settings);
}

function describeIssue(issue: z.core.$ZodIssue, settings: unknown, overrides: SettingOverrides): string[] {
  if (issue.code === "unrecognized_keys") {
    return issue.keys
      .map((key) => pathName([...issue.path, key]))
      .map((name) => `${JSON.stringify(name)} is not a setting${hintFor(name)}`);
  }
  const name = blamedFor(issue.path, overrides);
  const typed = valueAt(settings, issue.path);
  if (typeof typed === "string" && hasPlaceholder(typed)) return [`${name} ${NOT_EXPANDED}`];
  if (issue.code !== "invalid_type") return [`${name} ${issue.message}`];
  if (issue.input === undefined) return [`${name} is missing${hintFor(name)}`];
  if (issue.expected === "string") return [`${name} ${issue.message}`];
  return [`${name} must be ${issue.expected === "array" ? "a list" : "an object"}${hintFor(name)}`];
}

/** A variable that gives a list answers for each of its entries. */
function blamedFor(path: PropertyKey[], overrides: SettingOverrides): string {
  const name = pathName(path);
  const [setting = name] = name.split("[");
  const origin = overrides[setting as keyof SettingOverrides]?.origin;
  if (origin === undefined) return name;
  return setting === name ? origin : `In ${origin},${path.at(-1) === "name" ? "" : " an entry"}`;
}

function pathName(path: PropertyKey[]): string {
  return path
    .map((step, index) => (typeof step === "number" ? `[${step}]` : `${index > 0 ? "." : ""}${String(step)}`))
    .join("");
}
