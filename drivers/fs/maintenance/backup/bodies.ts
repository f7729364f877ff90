/** Brings over the files that the copied catalog has in use. */
import { blobPath } from "../../../../workers/catalog/format.js";
import { BLOCK_BYTES } from "../../../../workers/catalog/sums.js";
import { removeFile } from "../../../../workers/disk.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import { type FilePiece, filesIn } from "./body-files.js";
import type { Losses } from "./losses.js";
import type { BackupOptions, FileTotals } from "./options.js";
import { Placer, type Places } from "./placer.js";
import { Previous } from "./previous.js";
import { Share } from "./share.js";

const PARALLEL_FILES = 8;
const BUFFER_BYTES = 16 * BLOCK_BYTES;
const IN_FILES = "FROM blobs WHERE file IS NOT NULL";

/** One row at a time, since the sums of a large file are large. */
function* filePieces(sql: Database): Generator<FilePiece> {
  let piece = sql.get<FilePiece>(`SELECT * ${IN_FILES} ORDER BY id LIMIT 1`);
  for (; piece; piece = sql.get(`SELECT * ${IN_FILES} AND id > ? ORDER BY id LIMIT 1`, piece.id)) yield piece;
}

/** Removes what an interrupted run has copied and the store has deleted since. */
export async function sweepBodies(sql: Database, target: string): Promise<void> {
  sql.exec("CREATE TEMP TABLE wanted (file ANY PRIMARY KEY) STRICT, WITHOUT ROWID");
  sql.exec(`INSERT OR IGNORE INTO temp.wanted SELECT file ${IN_FILES} ORDER BY file`);
  for await (const file of filesIn(target)) {
    if (!sql.get("SELECT 1 FROM temp.wanted WHERE file = ?", file)) await removeFile(blobPath(target, file));
  }
  sql.exec("DROP TABLE temp.wanted");
}

export interface BodiesJob extends Places {
  sql: Database;
  losses: Losses;
}

export async function placeBodies(
  { sql, losses, ...places }: BodiesJob,
  { onProgress, onNotice }: BackupOptions,
): Promise<{ totals: FileTotals; nextShare: number }> {
  const total = sql.get<{ total: number }>(`SELECT total(size) AS total ${IN_FILES}`)?.total ?? 0;
  const previous = places.earlier[0] === undefined ? undefined : new Previous(places.earlier[0]);
  const share = new Share(previous?.record?.nextShare ?? 0, total);
  const placer = new Placer({ ...places, previous, share, onNotice });
  const totals: FileTotals = { files: 0, bytes: 0, linked: 0, reverified: 0 };
  const pieces = filePieces(sql);
  // When one loop fails it closes the generator, which ends the others.
  const placeRest = async (): Promise<void> => {
    const buffer = Buffer.allocUnsafe(BUFFER_BYTES);
    for (const piece of pieces) {
      const { way, fault } = await placer.place(piece, buffer);
      if (fault) losses.noteFile(piece, fault, way === "lost");
      if (way === "lost") continue;
      totals.files++;
      totals.bytes += piece.size;
      totals.linked += Number(way === "linked" || way === "reverified");
      totals.reverified += Number(way === "reverified");
      onProgress({ step: "Copying files", amount: { done: totals.bytes, total } });
    }
  };
  const outcomes = await Promise.allSettled(Array.from({ length: PARALLEL_FILES }, placeRest));
  previous?.close();
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return { totals, nextShare: share.next };
}
