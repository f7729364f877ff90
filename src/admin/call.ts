import type { z } from "zod";
import type { Entries, Registry } from "../access/registry.js";
import { StoreError } from "../base/errors.js";
import type { Store } from "../store/store.js";

export interface AdminService {
  store: Store;
  registry: Registry;
  /** Removes what the other APIs keep under an account's name. */
  forgetSettings(account: string): Promise<void>;
}

export interface Call extends AdminService {
  /** The JSON body of a POST or PUT, else the query's parameters. */
  input: unknown;
}

export function parseInput<Schema extends z.ZodType>({ input }: Pick<Call, "input">, schema: Schema): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path, message }) =>
    path.length ? `${path.join(".")}: ${message}` : message,
  );
  throw new StoreError("InvalidArgument", faults.join("; "));
}

export function hasAccount({ store }: Call, entries: Entries, name: string): boolean {
  return store.accounts.configured.accounts.has(name) || entries.accounts.some((account) => account.name === name);
}

export function requireAccount(call: Call, entries: Entries, name: string): void {
  if (!hasAccount(call, entries, name)) throw new StoreError("NoSuchAccount");
}
