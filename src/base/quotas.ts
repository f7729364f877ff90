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

/** About what a version, upload or part takes on disk without its key, metadata and body. */
export const ENTRY_BYTES = 200;
/** So that a very small quota is not used up by names alone. */
const SPARE_OVERHEAD_BYTES = 256 * 1024;

/** `overhead` is what versions, uploads and parts take beside their bodies. It is no part of `bytes`. */
export interface Load extends Usage {
  overhead: number;
}

export interface Growth extends Load {
  /** Whether there will be one more version, upload or part, however empty. */
  addsEntry: boolean;
}

export const overheadLimit = ({ bytes = Number.POSITIVE_INFINITY }: Quota): number => bytes + SPARE_OVERHEAD_BYTES;

/** What does not grow always fits, even where a quota was set below what is stored. */
export function exceededUnit(quota: Quota, used: Load, growth: Growth): keyof Load | undefined {
  const { bytes = Number.POSITIVE_INFINITY, objects = Number.POSITIVE_INFINITY } = quota;
  if (growth.addsEntry && used.bytes >= bytes) return "bytes";
  const limits = { bytes, objects, overhead: overheadLimit(quota) };
  return (["bytes", "objects", "overhead"] as const).find(
    (unit) => growth[unit] > 0 && used[unit] + growth[unit] > limits[unit],
  );
}

export function quotaExceeded(quota: Quota, unit: keyof Load): StoreError {
  const holder = quota.bucket === undefined ? "account" : "bucket";
  return new StoreError(
    "QuotaExceeded",
    unit === "overhead"
      ? `Names and metadata fill the room that the ${holder}'s quota of ${quota.bytes} bytes gives them. Delete objects with all their versions, or abort open uploads.`
      : `The ${holder}'s quota of ${quota[unit]} ${unit} has no room for this write.`,
  );
}
