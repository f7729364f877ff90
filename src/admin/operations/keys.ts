import { z } from "zod";
import type { StoredKey } from "../../access/registry.js";
import { isoDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { randomKey } from "../../base/random-key.js";
import { type Call, parseInput, requireAccount } from "../call.js";
import { bucketName } from "../fields.js";

const MAX_BUCKETS_PER_KEY = 100;

const newKey = z.strictObject({
  account: z.string(),
  readOnly: z.boolean().default(false),
  buckets: z.array(bucketName).min(1).max(MAX_BUCKETS_PER_KEY).optional(),
});
const filter = z.strictObject({ account: z.string().optional() });
const named = z.strictObject({ id: z.string() });

function describe({ id, account, created, limits }: StoredKey) {
  return { id, account, readOnly: false, ...limits, created: isoDate(created), configured: false };
}

export async function listKeys(call: Call): Promise<object> {
  const { account } = parseInput(call, filter);
  const entries = await call.registry.load();
  if (account !== undefined) requireAccount(call, entries, account);
  const configured = [...call.store.accounts.configured.keys.values()].map((key) => ({
    id: key.id,
    account: key.account.name,
    readOnly: false,
    configured: true,
  }));
  const keys = [...configured, ...entries.keys.map(describe)];
  return { keys: keys.filter((key) => account === undefined || key.account === account) };
}

export async function createKey(call: Call): Promise<object> {
  const { account, readOnly, buckets } = parseInput(call, newKey);
  const limits = readOnly || buckets ? { readOnly, buckets: buckets && [...new Set(buckets)] } : undefined;
  const key: StoredKey = { ...randomKey(), account, created: Date.now(), limits };
  await call.registry.change((entries) => {
    requireAccount(call, entries, account);
    return { keys: [...entries.keys.filter(({ id }) => id !== key.id), key] };
  });
  return { ...describe(key), secret: key.secret };
}

export async function revokeKey(call: Call): Promise<object> {
  const { id } = parseInput(call, named);
  if (call.store.accounts.configured.keys.has(id))
    throw new StoreError("AdminConflict", "The key comes from the configuration, and can be removed only there.");
  await call.registry.change(({ keys }) => {
    if (!keys.some((key) => key.id === id)) throw new StoreError("NoSuchAccessKey");
    return { keys: keys.filter((key) => key.id !== id) };
  });
  return { id };
}
