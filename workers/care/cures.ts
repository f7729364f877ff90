/** Finds in another copy of the store exactly what a wound has lost. It never settles for something older. */
import { randomBytes } from "node:crypto";
import { open, rename } from "node:fs/promises";
import { etagOf } from "../../src/base/multipart-digests.js";
import type { Claim, Wound } from "../catalog/damage.js";
import { READ_BUFFER_BYTES, readPiece } from "../catalog/file-reader.js";
import { blobFolder, blobPath } from "../catalog/format.js";
import { checkedData, type Piece, piecesOf } from "../catalog/pieces.js";
import { findRow, fitsSeal, isIntact, type Sealed, type SealedTable, sealOf } from "../catalog/seals.js";
import { packSums, Summer } from "../catalog/sums.js";
import type { Cure } from "../commit/care.js";
import { giveToOwner, removeFile, syncFolder } from "../disk.js";
import type { Database } from "../sqlite/database.js";

/** A data folder or a backup. */
export interface Copy {
  root: string;
  sql: Database;
}

/** SQLite cannot change a row that its index no longer finds. */
const INDEXED = ["account", "name", "bucket", "key", "upload_id", "expires", "versioned"];

export const keepsIndexedValues = (sound: object, damaged: object): boolean =>
  INDEXED.every((column) => Reflect.get(sound, column) === Reflect.get(damaged, column));

/** The copy's row if it is what the damaged one was: it fits the seal, or only the seal differs. */
export function findTrueRow(from: Database, table: SealedTable, damaged: Sealed): object | undefined {
  const tables: SealedTable[] = table === "objects" || table === "history" ? ["objects", "history"] : [table];
  return tables
    .flatMap((each) => findRow<Sealed>(from, each, damaged) ?? [])
    .find(
      (row) =>
        fitsSeal(table, row, damaged.seal) || (isIntact(table, row) && sealOf(table, row) === sealOf(table, damaged)),
    );
}

function cureRow(from: Copy, table: SealedTable, damaged: Sealed): Cure | undefined {
  const sound = findTrueRow(from.sql, table, damaged);
  if (!sound || !keepsIndexedValues(sound, damaged)) return undefined;
  return { row: { table, sound, seen: damaged.seal } };
}

/** Puts the piece's file into `root` once it has matched its MD5, and gives its sums. The old file is never written to. */
export async function bringFile(from: string, root: string, piece: Piece & { file: string }): Promise<number[]> {
  const summer = new Summer();
  const chunks = readPiece(from, { ...piece, sums: null }, Buffer.allocUnsafe(READ_BUFFER_BYTES));
  if (from === root) {
    for await (const chunk of chunks) summer.update(chunk);
    return summer.finish();
  }
  // The first read also refuses a name that is no blob's.
  let next = await chunks.next();
  const path = blobPath(root, piece.file);
  const draft = `${path}.${randomBytes(4).toString("hex")}`;
  try {
    const file = await open(draft, "wx", 0o600);
    try {
      for (; !next.done; next = await chunks.next()) {
        summer.update(next.value);
        await file.appendFile(next.value);
      }
      await file.datasync();
    } finally {
      await file.close();
    }
    giveToOwner(draft, root);
    await rename(draft, path);
  } finally {
    await chunks.return(undefined);
    await removeFile(draft);
  }
  await syncFolder(blobFolder(root, piece.file));
  return summer.finish();
}

async function cureBody(from: Copy, root: string, claim: Claim): Promise<Cure | undefined> {
  const pieces = piecesOf(from.sql, claim);
  const [piece] = pieces ?? [];
  if (!pieces || !piece) return undefined;
  if (piece.extent) {
    const isSame = etagOf(pieces.map(({ md5 }) => ({ etag: String(md5) }))) === claim.etag;
    return isSame && from.root !== root ? { blobs: pieces.map(({ id, size, md5 }) => ({ id, size, md5 })) } : undefined;
  }
  const { id, size, md5, file } = piece;
  const data = file === null ? checkedData({ ...piece, sums: null }) : null;
  const sums = data
    ? new Summer().update(data).finish()
    : await bringFile(from.root, root, { ...piece, file: String(file) });
  return { blobs: [{ id, size, md5, file, data, sums: packSums(sums, id) }] };
}

/** Throws a `Fault` if the copy is damaged too. The store itself serves as a copy where only a body's sums are wrong. */
export async function findCure(from: Copy, root: string, wound: Wound): Promise<Cure | undefined> {
  return "table" in wound ? cureRow(from, wound.table, wound.row) : cureBody(from, root, wound);
}
