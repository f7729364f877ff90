import { isUtf8 } from "node:buffer";
import { StoreError } from "../base/errors.js";
import type { HeaderMap } from "../base/model.js";
import type { Store } from "../store/store.js";

export const LIMITS = {
  metaCount: 90,
  metaNameBytes: 128,
  metaValueBytes: 256,
  metaOverallBytes: 4096,
  headerBytes: 16 * 1024,
};

type Level = "account" | "container" | "object";

const tooLarge = (message: string): StoreError => new StoreError("MetadataTooLarge", message);

function checkMetadata(metadata: Map<string, string>, level: Level): void {
  let size = 0;
  for (const [name, value] of metadata) {
    if (name === "") throw new StoreError("InvalidArgument", "Metadata name cannot be empty");
    if (name.length > LIMITS.metaNameBytes) throw tooLarge(`Metadata name too long; max ${LIMITS.metaNameBytes}`);
    if (value.length > LIMITS.metaValueBytes) throw tooLarge(`Metadata value longer than ${LIMITS.metaValueBytes}`);
    if (level !== "object" && !isUtf8(Buffer.from(value, "latin1")))
      throw new StoreError("InvalidArgument", "Metadata must be valid UTF-8");
    size += name.length + value.length;
  }
  if (metadata.size > LIMITS.metaCount) throw tooLarge(`Too many metadata items; max ${LIMITS.metaCount}`);
  if (size > LIMITS.metaOverallBytes) throw tooLarge(`Total metadata too large; max ${LIMITS.metaOverallBytes}`);
}

export function changesMetadata(request: HeaderMap, level: Level): boolean {
  return Object.keys(request).some(
    (name) => name.startsWith(`x-${level}-meta-`) || name.startsWith(`x-remove-${level}-meta-`),
  );
}

/**
 * Lays a request's metadata over what there is. An `X-Remove-` header takes an item away. So does an empty value,
 * except on an object, which keeps it as in Swift.
 */
export function mergeMetadata(existing: HeaderMap | undefined, request: HeaderMap, level: Level): HeaderMap {
  const merged = new Map(existing ? Object.entries(existing) : []);
  const [setting, removing] = [`x-${level}-meta-`, `x-remove-${level}-meta-`];
  for (const name in request) {
    const value = request[name];
    if (name.startsWith(removing)) merged.delete(name.slice(removing.length));
    else if (!name.startsWith(setting)) continue;
    else if (value || level === "object") merged.set(name.slice(setting.length), value ?? "");
    else merged.delete(name.slice(setting.length));
  }
  checkMetadata(merged, level);
  return Object.fromEntries(merged);
}

export function addMetadata(headers: HeaderMap, metadata: HeaderMap | undefined, level: Level): HeaderMap {
  for (const name in metadata) headers[`x-${level}-meta-${name}`] = metadata[name] as string;
  return headers;
}

export const accountRecord = (account: string): string => `account-metadata/${account}`;

export async function accountMetadata({ driver }: Store, account: string): Promise<HeaderMap> {
  return (await driver.getRecord<HeaderMap>(accountRecord(account))) ?? {};
}

/** Whoever knows a TempURL key can write, so only those who may set it see it. */
export function withoutLinkKeys(metadata: HeaderMap = {}): HeaderMap {
  return Object.fromEntries(Object.entries(metadata).filter(([name]) => !name.startsWith("temp-url-key")));
}
