import { open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { hasCode } from "../base/errors.js";
import { randomKey } from "../base/random-key.js";
import { ConfigError } from "../config/config-error.js";
import { readJsonFile } from "../config/file.js";
import { settingsSchema } from "../config/schema.js";

export interface AccessKey {
  id: string;
  secret: string;
}

const keptKeySchema = settingsSchema.pick({ keyID: true, secretID: true }).required();

export function rootKeyPath(data: string): string {
  return join(data, "root-key.json");
}

export async function readRootKey(data: string): Promise<AccessKey | undefined> {
  const path = rootKeyPath(data);
  const kept = await readJsonFile(path).catch((error: Error) => {
    if (!hasCode(error.cause, "ENOENT")) throw error;
  });
  if (kept === undefined) return undefined;
  const { data: key } = keptKeySchema.safeParse(kept);
  if (!key) throw new ConfigError(`${path} must hold keyID and secretID. Remove it to get a new root key.`);
  return { id: key.keyID, secret: key.secretID };
}

/** The key kept in the data folder, made if there is none. The caller holds the folder's lock. */
export async function keptRootKey(data: string): Promise<AccessKey> {
  return (await readRootKey(data)) ?? createKeyFile(rootKeyPath(data));
}

async function createKeyFile(path: string): Promise<AccessKey> {
  const key = randomKey();
  const draft = `${path}.new`;
  await rm(draft, { force: true });
  const file = await open(draft, "wx", 0o600);
  try {
    await file.writeFile(`${JSON.stringify({ keyID: key.id, secretID: key.secret }, null, 2)}\n`);
    await file.sync();
  } finally {
    await file.close();
  }
  await rename(draft, path);
  // Windows cannot open a folder, and NTFS journals its entries anyway.
  const folder = process.platform === "win32" ? undefined : await open(dirname(path), "r");
  await folder?.sync().finally(() => folder.close());
  return key;
}
