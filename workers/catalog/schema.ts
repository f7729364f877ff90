/** The catalog's tables. Columns that came with format 2 stand last, where the migration adds them. */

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
  detail TEXT NOT NULL,       -- JSON: attributes, checksum, multipart
  vid TEXT,                   -- NULL for the null version, and where the ID is made of seq alone
  seal INTEGER
`;

/** A blob has data, or a file, or neither: then it is its extents laid end to end. */
export const BLOBS_TABLE = `CREATE TABLE blobs (
    id INTEGER PRIMARY KEY,
    refs INTEGER NOT NULL,
    size INTEGER NOT NULL,
    md5 TEXT,
    file TEXT,
    data BLOB,
    sums BLOB,    -- a CRC32 for each block; NULL for a body of format 1 that the scrub has yet to read
    envelope TEXT -- reserved for the wrapped key of an encrypted body
  ) STRICT`;

export const TABLES_OF_FORMAT_2 = `
  CREATE TABLE counter (
    last INTEGER NOT NULL,
    store TEXT NOT NULL,
    commits INTEGER NOT NULL,
    unchecked INTEGER NOT NULL,
    doubted INTEGER NOT NULL,
    seal INTEGER
  ) STRICT;

  CREATE TABLE damage (
    kind TEXT NOT NULL,
    bucket INTEGER NOT NULL,
    key TEXT NOT NULL,
    id INTEGER NOT NULL,
    name TEXT NOT NULL,
    cause TEXT NOT NULL,
    found INTEGER NOT NULL,
    seen INTEGER NOT NULL,
    PRIMARY KEY (kind, bucket, key, id)
  ) STRICT, WITHOUT ROWID;

  -- Where each background job has got to.
  CREATE TABLE progress (job TEXT PRIMARY KEY, state TEXT NOT NULL) STRICT, WITHOUT ROWID;

  -- Reserved for the queue that events and replication read.
  CREATE TABLE changes (
    id INTEGER PRIMARY KEY,
    bucket INTEGER NOT NULL,
    key TEXT NOT NULL,
    detail TEXT NOT NULL,
    seal INTEGER
  ) STRICT;
`;

// Every id and seq comes from the one counter, so none is ever used twice.
export const SCHEMA = `
  CREATE TABLE buckets (
    id INTEGER PRIMARY KEY,
    account TEXT NOT NULL,
    name TEXT NOT NULL,
    created INTEGER NOT NULL,
    settings TEXT NOT NULL,
    objects INTEGER NOT NULL DEFAULT 0, -- current objects
    bytes INTEGER NOT NULL DEFAULT 0,   -- their sizes
    stored INTEGER NOT NULL DEFAULT 0,  -- with old versions and uploaded parts
    seal INTEGER,
    overhead INTEGER NOT NULL DEFAULT 0, -- what those take beside their bodies
    UNIQUE (account, name)
  ) STRICT;
  CREATE INDEX buckets_by_name ON buckets (name);

  -- Current objects stand apart from old versions and delete markers, so that a listing never steps over those.
  CREATE TABLE objects (${VERSION_COLUMNS}, PRIMARY KEY (bucket, key)) STRICT, WITHOUT ROWID;
  CREATE INDEX objects_by_expiry ON objects (expires) WHERE expires IS NOT NULL;
  CREATE TABLE history (${VERSION_COLUMNS}, PRIMARY KEY (bucket, key, seq DESC)) STRICT, WITHOUT ROWID;
  CREATE INDEX null_versions ON history (bucket, key) WHERE versioned = 0;

  ${BLOBS_TABLE};
  CREATE TABLE extents (
    blob INTEGER NOT NULL,
    position INTEGER NOT NULL,
    piece INTEGER NOT NULL,
    checksum TEXT,
    seal INTEGER,
    PRIMARY KEY (blob, position)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE uploads (
    id INTEGER PRIMARY KEY,
    bucket INTEGER NOT NULL,
    key TEXT NOT NULL,
    upload_id TEXT NOT NULL,
    initiated INTEGER NOT NULL,
    detail TEXT NOT NULL,
    seal INTEGER,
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
    seal INTEGER,
    PRIMARY KEY (upload, number)
  ) STRICT, WITHOUT ROWID;

  -- Every file is in exactly one of reserved, blobs and garbage, so recovery needs no scan of the folder.
  CREATE TABLE reserved (file TEXT PRIMARY KEY, holder INTEGER NOT NULL) STRICT, WITHOUT ROWID;
  CREATE TABLE garbage (file TEXT PRIMARY KEY, blob INTEGER NOT NULL, sums BLOB) STRICT, WITHOUT ROWID;

  CREATE TABLE records (name TEXT PRIMARY KEY, value TEXT NOT NULL, seal INTEGER) STRICT, WITHOUT ROWID;

  ${TABLES_OF_FORMAT_2}
`;
