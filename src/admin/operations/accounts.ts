import { z } from "zod";
import type { Entries } from "../../access/registry.js";
import { StoreError } from "../../base/errors.js";
import { accountSchema } from "../../config/schema.js";
import { type Call, hasAccount, parseInput, requireAccount } from "../call.js";
import { noFields } from "../fields.js";

const newAccount = accountSchema.omit({ keys: true });
const named = z.strictObject({ name: z.string() });

function without({ accounts, keys, quotas }: Entries, name: string): Omit<Entries, "revision"> {
  return {
    accounts: accounts.filter((account) => account.name !== name),
    keys: keys.filter(({ account }) => account !== name),
    quotas: quotas.filter(({ account }) => account !== name),
  };
}

async function hasBuckets({ store }: Call, account: string): Promise<boolean> {
  return (await store.driver.listBuckets(account, { prefix: "", after: "", limit: 1 })).length > 0;
}

export async function listAccounts(call: Call): Promise<object> {
  parseInput(call, noFields);
  await call.registry.load();
  const { accounts } = call.store;
  return {
    accounts: accounts
      .all()
      .map((account) => ({ ...account, configured: accounts.configured.accounts.has(account.name) })),
  };
}

export async function createAccount(call: Call): Promise<object> {
  const { name, displayName = name, email } = parseInput(call, newAccount);
  const account = { name, displayName, email };
  const ownsBuckets = await hasBuckets(call, name);
  await call.registry.change((entries) => {
    if (hasAccount(call, entries, name)) throw new StoreError("AdminConflict", "An account of this name exists.");
    if (ownsBuckets) throw new StoreError("AdminConflict", "Buckets of an earlier account of this name remain.");
    const others = [...call.store.accounts.configured.accounts.values(), ...entries.accounts];
    if (email && others.some((other) => other.email?.toLowerCase() === email.toLowerCase()))
      throw new StoreError("AdminConflict", "Another account has this email address.");
    return { ...without(entries, name), accounts: [...entries.accounts, account] };
  });
  // An account that was taken out of the configuration, or whose removal was cut short, has left its settings.
  await call.forgetSettings(name).catch(async (error: unknown) => {
    await call.registry.change((entries) => without(entries, name));
    throw error;
  });
  return { ...account, configured: false };
}

export async function removeAccount(call: Call): Promise<object> {
  const { name } = parseInput(call, named);
  if (call.store.accounts.configured.accounts.has(name))
    throw new StoreError("AdminConflict", "The account comes from the configuration, and can be removed only there.");
  const ownsBuckets = await hasBuckets(call, name);
  await call.registry.change((entries) => {
    requireAccount(call, entries, name);
    if (ownsBuckets) throw new StoreError("AdminConflict", "The account still has buckets.");
    return without(entries, name);
  });
  await call.forgetSettings(name);
  return { name };
}
