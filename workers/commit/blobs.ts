import { randomBytes } from "node:crypto";
import { StoreError } from "../../src/base/errors.js";
import { isBlobName } from "../catalog/format.js";
import type { ExtentRow, PartRow } from "../catalog/rows.js";
import { insertRow, keepsIdentity, sealed } from "../catalog/seals.js";
import { packSums } from "../catalog/sums.js";
import type { Ledger } from "./ledger.js";

/** Bytes that are ready to be committed: in hand, or in a reserved file that is already synced. */
export type Staged = { size: number; md5: string; sums: number[] } & ({ data: Uint8Array } | { file: string });

/** Stands in `garbage` for a file that never belonged to a blob. */
const NO_BLOB = 0;

/** Most blobs that go are small, unshared and summed, and then one statement does. */
const DROP_IF_PLAIN = "DELETE FROM blobs WHERE id = ? AND refs = 1 AND file IS NULL AND md5 NOT NULL AND sums NOT NULL";

export function checkStaged(ledger: Ledger, staged: Staged): void {
  if ("data" in staged) ledger.requireSpace();
  else if (!ledger.sql.get("SELECT 1 FROM reserved WHERE file = ?", staged.file)) {
    throw new StoreError("InternalError", "The upload's file was reclaimed before its commit.");
  }
}

export function addBlob(ledger: Ledger, staged: Staged): number {
  const id = ledger.nextId();
  const [file, data] = "file" in staged ? [staged.file, null] : [null, staged.data];
  const sums = packSums(staged.sums, id);
  ledger.sql.run("INSERT INTO blobs VALUES (?, 1, ?, ?, ?, ?, ?, NULL)", id, staged.size, staged.md5, file, data, sums);
  if (file !== null) ledger.sql.run("DELETE FROM reserved WHERE file = ?", file);
  return id;
}

/** Takes over the parts' references to their blobs. */
export function joinBlobs(ledger: Ledger, parts: PartRow[], size: number): number {
  const id = ledger.nextId();
  ledger.sql.run("INSERT INTO blobs (id, refs, size) VALUES (?, 1, ?)", id, size);
  for (const [position, part] of parts.entries()) {
    insertRow(
      ledger.sql,
      "extents",
      sealed("extents", { blob: id, position, piece: part.blob, checksum: part.checksum }),
    );
  }
  return id;
}

export function shareBlob(ledger: Ledger, id: number): number {
  ledger.sql.run("UPDATE blobs SET refs = refs + 1 WHERE id = ?", id);
  return id;
}

/** Never for a blob that a damaged row names, which may be another's. `pinnedAs` is the blob that a download of these bytes has pinned. */
export function releaseBlob(ledger: Ledger, id: number, pinnedAs = id): void {
  const { sql } = ledger;
  if (sql.run(DROP_IF_PLAIN, id) > 0) return;
  const [blob] = sql.tuples<[number, string | null, string | null, number, Buffer | null]>(
    "SELECT refs, md5, file, sums IS NULL, iif(file NOT NULL, CAST(sums AS BLOB), NULL) FROM blobs WHERE id = ?",
    id,
  );
  if (!blob) return;
  const [refs, md5, file, lacksSums, sums] = blob;
  if (refs > 1) {
    sql.run("UPDATE blobs SET refs = refs - 1 WHERE id = ?", id);
    return;
  }
  sql.run("DELETE FROM blobs WHERE id = ?", id);
  if (md5 !== null && lacksSums) ledger.counter.unchecked--;
  if (isBlobName(file)) {
    sql.run("INSERT INTO garbage VALUES (?, ?, ?)", file, pinnedAs, sums);
    ledger.madeGarbage = true;
  } else if (md5 === null) {
    for (const extent of sql.all<ExtentRow>("DELETE FROM extents WHERE blob = ? RETURNING *", id)) {
      if (keepsIdentity("extents", extent)) releaseBlob(ledger, extent.piece, id);
    }
  }
}

/** Arms the clean-up of files before they exist. */
export function reserveFiles(ledger: Ledger, { holder, count }: { holder: number; count: number }): string[] {
  ledger.requireSpace();
  // In one folder, so that uploads which run together can share its sync.
  const folder = randomBytes(1).toString("hex");
  const files = Array.from({ length: count }, () => folder + randomBytes(15).toString("hex"));
  for (const file of files) ledger.sql.run("INSERT INTO reserved VALUES (?, ?)", file, holder);
  return files;
}

/** Harmless if the file was committed after all, so a writer that is unsure may call it. */
export function abandonFile(ledger: Ledger, { file }: { file: string }): void {
  if (ledger.sql.run("DELETE FROM reserved WHERE file = ?", file) === 0) return;
  ledger.sql.run("INSERT INTO garbage VALUES (?, ?, NULL)", file, NO_BLOB);
  ledger.madeGarbage = true;
}

/** Abandons what is reserved by anyone but the `living` holders. */
export function abandonOrphans(ledger: Ledger, { living, newest }: { living: number[]; newest: number }): void {
  const reserved = ledger.sql.all<{ file: string; holder: number }>("SELECT * FROM reserved WHERE holder <= ?", newest);
  for (const { file, holder } of reserved) if (!living.includes(holder)) abandonFile(ledger, { file });
}

export function forgetGarbage(ledger: Ledger, { files }: { files: string[] }): void {
  for (const file of files) ledger.sql.run("DELETE FROM garbage WHERE file = ?", file);
}
