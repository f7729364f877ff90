import type { ParsedSettings } from "./schema.js";

/** A value from a flag or an environment variable. `origin` is the name that a message should blame. */
export interface Override {
  value: string;
  origin: string;
}

/** A setting inside a group has a dotted name. */
export type SettingOverrides = Partial<Record<keyof ParsedSettings | `${keyof ParsedSettings}.${string}`, Override>>;

/** The backend's key has no fixed place in the file: it goes to whichever driver is the current one. */
export type Overrides = SettingOverrides & Partial<Record<"backendKey" | "backendSecret" | "backendToken", Override>>;
