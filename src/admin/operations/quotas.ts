import { z } from "zod";
import { mapBounded } from "../../base/concurrency.js";
import { StoreError } from "../../base/errors.js";
import { type Quota, type QuotaScope, scopeName } from "../../base/quotas.js";
import { QuotaMeter } from "../../store/quota-meter.js";
import { type Call, parseInput, requireAccount } from "../call.js";
import { bucketName, noFields } from "../fields.js";

const COUNTS_AT_ONCE = 4;

const amount = z.int().min(0).optional();
const scopeFields = z.strictObject({ account: z.string(), bucket: bucketName.optional() });
const quotaFields = scopeFields
  .extend({ bytes: amount, objects: amount })
  .refine(({ bytes, objects }) => (bytes ?? objects) !== undefined, "A quota needs bytes, objects or both.");

const otherThan = (scope: QuotaScope, quotas: Quota[]): Quota[] =>
  quotas.filter((quota) => scopeName(quota) !== scopeName(scope));

export async function listQuotas(call: Call): Promise<object> {
  parseInput(call, noFields);
  const { quotas } = await call.registry.load();
  const meter = new QuotaMeter(call.store.driver);
  return {
    quotas: await mapBounded(quotas, COUNTS_AT_ONCE, async (quota) => ({ ...quota, used: await meter.used(quota, 0) })),
  };
}

export async function setQuota(call: Call): Promise<object> {
  const quota = parseInput(call, quotaFields);
  await call.registry.change((entries) => {
    requireAccount(call, entries, quota.account);
    return { quotas: [...otherThan(quota, entries.quotas), quota] };
  });
  return quota;
}

export async function removeQuota(call: Call): Promise<object> {
  const scope = parseInput(call, scopeFields);
  await call.registry.change((entries) => {
    const quotas = otherThan(scope, entries.quotas);
    if (quotas.length === entries.quotas.length) throw new StoreError("NoSuchQuota");
    return { quotas };
  });
  return scope;
}
