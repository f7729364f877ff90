import { randomBytes } from "node:crypto";
import { open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { hasCode } from "../base/errors.js";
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

/** The key kept in the data folder, made if there is none. The caller holds the folder's lock. */
export async function keptRootKey(data: string): Promise<AccessKey> {
  const path = rootKeyPath(data);
  const kept = await readJsonFile(path).catch((error: Error) => {
    if (hasCode(error.cause, "ENOENT")) return createKeyFile(path);
    throw error;
  });
  const { data: key } = keptKeySchema.safeParse(kept);
  if (!key) throw new ConfigError(`${path} must hold keyID and secretID. Remove it to get a new root key.`);
  return { id: key.keyID, secret: key.secretID };
}

async function createKeyFile(path: string): Promise<unknown> {
  // Hex needs no quoting in a shell or a URL, and never looks like a flag.
  const key = { keyID: randomBytes(10).toString("hex").toUpperCase(), secretID: randomBytes(20).toString("hex") };
  const draft = `${path}.new`;
  await rm(draft, { force: true });
  const file = await open(draft, "wx", 0o600);
  try {
    await file.writeFile(`${JSON.stringify(key, null, 2)}\n`);
    await file.sync();
  } finally {
    await file.close();
  }
  await rename(draft, path);
  const folder = await open(dirname(path), "r");
  await folder.sync().finally(() => folder.close());
  return key;
}
