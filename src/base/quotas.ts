import { StoreError } from "./errors.js";
import type { Usage } from "./model.js";

/** The record that holds what the admin API manages. The FS driver's commit reads its `quotas`. */
export const REGISTRY_RECORD = "registry";

/** With no bucket, the whole account. A quota goes by name, so deleting the bucket does not lift it. */
export interface QuotaScope {
  account: string;
  bucket?: string;
}

export interface Quota extends QuotaScope, Partial<Usage> {}

export type QuotaIndex = Map<string, Quota>;

export const scopeName = ({ account, bucket = "" }: QuotaScope): string => `${account}/${bucket}`;

export const indexQuotas = (quotas: Quota[]): QuotaIndex => new Map(quotas.map((quota) => [scopeName(quota), quota]));

/** The bucket's own quota and its account's, where they are set. */
export function quotasOn(index: QuotaIndex, { account, name }: { account: string; name: string }): Quota[] {
  if (index.size === 0) return [];
  return [{ account, bucket: name }, { account }].flatMap((scope) => index.get(scopeName(scope)) ?? []);
}

/** What does not grow always fits, even where a quota was set below what is stored. */
export function exceededUnit(quota: Quota, used: Usage, growth: Usage): keyof Usage | undefined {
  return (["bytes", "objects"] as const).find(
    (unit) => growth[unit] > 0 && used[unit] + growth[unit] > (quota[unit] ?? Number.POSITIVE_INFINITY),
  );
}

export function quotaExceeded(quota: Quota, unit: keyof Usage): StoreError {
  const holder = quota.bucket === undefined ? "account" : "bucket";
  return new StoreError("QuotaExceeded", `The write would pass the ${holder}'s quota of ${quota[unit]} ${unit}.`);
}
