/**
 * A hold keeps the collector from removing files. It is a shared SQLite lock on an empty file, so there can be many,
 * and each ends with its process.
 */
import { chownSync, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { hasCode } from "../../src/base/errors.js";
import { Database } from "../sqlite/database.js";

const holdPath = (root: string): string => join(root, "hold");

/** Every file that the catalog names as in use from now on stays, until the returned function is called. */
export function holdFiles(root: string): () => void {
  const path = holdPath(root);
  const isNew = !existsSync(path);
  const holder = new Database(path);
  try {
    // The server must be able to lock a file that the superuser made.
    if (isNew && process.getuid?.() === 0) chownSync(path, statSync(root).uid, statSync(root).gid);
    holder.exec("BEGIN; SELECT count(*) FROM sqlite_schema");
  } catch (error) {
    holder.close();
    throw error;
  }
  return () => holder.close();
}

/** Ask after reading the garbage: whoever takes a hold later already sees those files as garbage. */
export function isHeld(root: string): boolean {
  if (!existsSync(holdPath(root))) return false;
  const probe = new Database(holdPath(root), { busyTimeoutMs: 0 });
  try {
    // With no journal file, this works on a full disk.
    probe.pragma("journal_mode = MEMORY");
    probe.exec("BEGIN EXCLUSIVE");
    return false;
  } catch (error) {
    if (hasCode(error, "SQLITE_BUSY")) return true;
    throw error;
  } finally {
    probe.close();
  }
}
