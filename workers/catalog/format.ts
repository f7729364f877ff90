import { chmodSync, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { Database } from "../sqlite/database.js";

const FORMAT_VERSION = 1;

/** Bodies up to this size live in the database. */
export const MAX_INLINE_BYTES = 64 * 1024;

export const catalogPath = (root: string): string => join(root, "cistern.db");
export const logBytes = (root: string): number =>
  statSync(`${catalogPath(root)}-wal`, { throwIfNoEntry: false })?.size ?? 0;
export const blobFolder = (root: string, file: string): string => `${root}/blobs/${file.slice(0, 2)}`;
export const blobPath = (root: string, file: string): string => `${blobFolder(root, file)}/${file}`;

const VERSION_COLUMNS = `
  bucket INTEGER NOT NULL,
  key TEXT NOT NULL,
  seq INTEGER NOT NULL,       -- orders the versions of a key
  versioned INTEGER NOT NULL, -- 0 for the null version
  size INTEGER NOT NULL,
  etag TEXT NOT NULL,
  modified INTEGER NOT NULL,
  owner TEXT,                 -- NULL for the bucket's account
  expires INTEGER,
  blob INTEGER,               -- NULL for a delete marker
  detail TEXT NOT NULL        -- JSON: attributes, checksum, multipart
`;

// Every id and seq comes from the one counter, so none is ever used twice.
const SCHEMA = `
  CREATE TABLE counter (last INTEGER NOT NULL) STRICT;
  INSERT INTO counter VALUES (0);

  CREATE TABLE buckets (
    id INTEGER PRIMARY KEY,
    account TEXT NOT NULL,
    name TEXT NOT NULL,
    created INTEGER NOT NULL,
    settings TEXT NOT NULL,
    objects INTEGER NOT NULL DEFAULT 0, -- current objects
    bytes INTEGER NOT NULL DEFAULT 0,   -- their sizes
    stored INTEGER NOT NULL DEFAULT 0,  -- with old versions and uploaded parts
    UNIQUE (account, name)
  ) STRICT;
  CREATE INDEX buckets_by_name ON buckets (name);

  -- Current objects stand apart from old versions and delete markers, so that a listing never steps over those.
  CREATE TABLE objects (${VERSION_COLUMNS}, PRIMARY KEY (bucket, key)) STRICT, WITHOUT ROWID;
  CREATE INDEX objects_by_expiry ON objects (expires) WHERE expires IS NOT NULL;
  CREATE TABLE history (${VERSION_COLUMNS}, PRIMARY KEY (bucket, key, seq DESC)) STRICT, WITHOUT ROWID;
  CREATE INDEX null_versions ON history (bucket, key) WHERE versioned = 0;

  -- A blob has data, or a file, or neither: then it is its extents laid end to end.
  CREATE TABLE blobs (
    id INTEGER PRIMARY KEY,
    refs INTEGER NOT NULL,
    size INTEGER NOT NULL,
    md5 TEXT,
    file TEXT,
    data BLOB
  ) STRICT;
  CREATE TABLE extents (
    blob INTEGER NOT NULL,
    position INTEGER NOT NULL,
    piece INTEGER NOT NULL,
    checksum TEXT,
    PRIMARY KEY (blob, position)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE uploads (
    id INTEGER PRIMARY KEY,
    bucket INTEGER NOT NULL,
    key TEXT NOT NULL,
    upload_id TEXT NOT NULL,
    initiated INTEGER NOT NULL,
    detail TEXT NOT NULL,
    UNIQUE (bucket, key, upload_id)
  ) STRICT;
  CREATE TABLE parts (
    upload INTEGER NOT NULL,
    number INTEGER NOT NULL,
    size INTEGER NOT NULL,
    etag TEXT NOT NULL,
    modified INTEGER NOT NULL,
    checksum TEXT,
    blob INTEGER NOT NULL,
    PRIMARY KEY (upload, number)
  ) STRICT, WITHOUT ROWID;

  -- Every file is in exactly one of reserved, blobs and garbage, so recovery needs no scan of the folder.
  CREATE TABLE reserved (file TEXT PRIMARY KEY, holder INTEGER NOT NULL) STRICT, WITHOUT ROWID;
  CREATE TABLE garbage (file TEXT PRIMARY KEY, blob INTEGER NOT NULL) STRICT, WITHOUT ROWID;

  CREATE TABLE records (name TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT, WITHOUT ROWID;
`;

const CACHE_KIB = 8192;
const CHECKPOINT_PAGES = 4096;
const MAX_IDLE_WAL_BYTES = 32 * 1024 * 1024;

function formatOf(catalog: Database, root: string): number {
  const version = Number(catalog.pragma("user_version"));
  if (version <= FORMAT_VERSION) return version;
  catalog.close();
  throw new Error(
    `The data in ${root} has format ${version}, and this Cistern knows only format ${FORMAT_VERSION}. Upgrade Cistern.`,
  );
}

function prepareForWriting(catalog: Database, root: string): void {
  keepPrivate(root);
  const isNew = formatOf(catalog, root) === 0;
  if (isNew) catalog.pragma("auto_vacuum = INCREMENTAL");
  catalog.pragma("journal_mode = WAL");
  catalog.pragma("synchronous = FULL");
  // On macOS a plain fsync stops at the drive's cache.
  catalog.pragma("fullfsync = ON");
  catalog.pragma(`cache_size = -${CACHE_KIB}`);
  catalog.pragma(`wal_autocheckpoint = ${CHECKPOINT_PAGES}`);
  catalog.pragma(`journal_size_limit = ${MAX_IDLE_WAL_BYTES}`);
  if (isNew) catalog.exec(`BEGIN; ${SCHEMA} PRAGMA user_version = ${FORMAT_VERSION}; COMMIT;`);
}

/** The records hold secret keys. SQLite gives the files that it adds the mode of the database. */
function keepPrivate(root: string): void {
  const paths = ["", "-wal", "-shm"].map((suffix) => catalogPath(root) + suffix);
  for (const path of paths) if (existsSync(path)) chmodSync(path, 0o600);
}

export function openForWriting(root: string): Database {
  const catalog = new Database(catalogPath(root));
  try {
    prepareForWriting(catalog, root);
  } catch (error) {
    catalog.close();
    throw error;
  }
  return catalog;
}

export function openForReading(root: string): Database {
  const catalog = new Database(catalogPath(root), { readOnly: true });
  formatOf(catalog, root);
  catalog.pragma(`cache_size = -${CACHE_KIB}`);
  return catalog;
}
