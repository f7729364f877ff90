/** Where the files of a data folder lie, and how its catalog is opened. */
import { chmodSync, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { Database } from "../sqlite/database.js";

export const FORMAT_VERSION = 2;

/** Bodies up to this size live in the database. */
export const MAX_INLINE_BYTES = 64 * 1024;

export const BLOB_FOLDERS = Array.from({ length: 256 }, (_, index) => index.toString(16).padStart(2, "0"));

export const fileSize = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;
export const catalogPath = (root: string): string => join(root, "cistern.db");
export const logBytes = (root: string): number => fileSize(`${catalogPath(root)}-wal`);
export const blobFolder = (root: string, file: string): string => `${root}/blobs/${file.slice(0, 2)}`;
export const blobPath = (root: string, file: string): string => `${blobFolder(root, file)}/${file}`;

/** A name from a damaged row must not lead anywhere else. */
export const isBlobName = (file: unknown): file is string => typeof file === "string" && /^[0-9a-f]{32}$/.test(file);

const CACHE_KIB = 8192;
const CHECKPOINT_PAGES = 4096;
export const MAX_LOG_BYTES = 32 * 1024 * 1024;

/** 0 for a catalog that has no tables yet. */
export function formatOf(catalog: Database, root: string): number {
  const version = Number(catalog.pragma("user_version"));
  if (version <= FORMAT_VERSION) return version;
  throw new Error(
    `The data in ${root} has format ${version}, and this Cistern knows only up to format ${FORMAT_VERSION}. Upgrade Cistern.`,
  );
}

function prepareForWriting(catalog: Database, root: string): void {
  keepPrivate(root);
  if (formatOf(catalog, root) === 0) catalog.pragma("auto_vacuum = INCREMENTAL");
  catalog.pragma("journal_mode = WAL");
  catalog.pragma("synchronous = FULL");
  // On macOS a plain fsync stops at the drive's cache.
  catalog.pragma("fullfsync = ON");
  catalog.pragma(`wal_autocheckpoint = ${CHECKPOINT_PAGES}`);
  catalog.pragma(`journal_size_limit = ${MAX_LOG_BYTES}`);
}

/** The records hold secret keys. SQLite gives the files that it adds the mode of the database. */
function keepPrivate(root: string): void {
  const paths = ["", "-wal", "-shm"].map((suffix) => catalogPath(root) + suffix);
  for (const path of paths) if (existsSync(path)) chmodSync(path, 0o600);
}

function open(root: string, readOnly: boolean, prepare: (catalog: Database, root: string) => unknown): Database {
  const catalog = new Database(catalogPath(root), { readOnly });
  try {
    prepare(catalog, root);
    catalog.pragma(`cache_size = -${CACHE_KIB}`);
  } catch (error) {
    catalog.close();
    throw error;
  }
  return catalog;
}

/** Leaves the format as it is. */
export const openForWriting = (root: string): Database => open(root, false, prepareForWriting);

export const openForReading = (root: string): Database => open(root, true, formatOf);
