/** The runs of stored bytes that a blob consists of. */
import { hashHex } from "../../src/base/digests.js";
import type { Database } from "../sqlite/database.js";
import { type Claim, Fault } from "./damage.js";
import type { BlobRow, ExtentRow } from "./rows.js";
import { isIntact } from "./seals.js";
import { findBadBlock } from "./sums.js";

export interface Piece extends Pick<BlobRow, "id" | "size" | "md5" | "file" | "data" | "sums"> {
  /** Its place in a multipart object. Such a piece comes without its sums, which could be gigabytes for all. */
  extent?: ExtentRow;
}

export const claimOf = ({ id, size, md5 }: Omit<Piece, "file">): Claim => ({ blob: id, size, etag: String(md5) });

const EXTENTS = `
  SELECT extents.*, size, md5, file, data FROM extents LEFT JOIN blobs ON id = piece WHERE blob = ? ORDER BY position`;

export const findBlob = (sql: Database, id: number): BlobRow | undefined =>
  sql.get<BlobRow>("SELECT * FROM blobs WHERE id = ?", id);

export function checkExtent({ extent }: Piece): void {
  if (extent && !isIntact("extents", extent)) {
    throw new Fault("the row of one of its parts does not match its checksum", { table: "extents", row: extent });
  }
}

/** Undefined if there is no such blob. Throws a `Fault` if the pieces do not make up what is claimed. */
export function piecesOf(sql: Database, claim: Claim): Piece[] | undefined {
  const { blob, size, etag } = claim;
  const row = findBlob(sql, blob);
  if (!row) return undefined;
  if (row.md5 !== null) {
    if (row.size !== size || row.md5 !== etag) throw new Fault("its blob has another size or MD5", claim);
    return [row];
  }
  const pieces = sql
    .all<ExtentRow & Omit<Piece, "id">>(EXTENTS, blob)
    .map(({ size, md5, file, data, ...extent }): Piece => ({ id: extent.piece, size, md5, file, data, extent }));
  if (pieces.every(({ extent }, at) => extent?.position === at) && sizeOf(pieces) === size) return pieces;
  // The blob may have been released between the two reads.
  if (!findBlob(sql, blob)) return undefined;
  for (const piece of pieces) checkExtent(piece);
  throw new Fault("its parts do not add up to it", claim);
}

const sizeOf = (pieces: Piece[]): number => pieces.reduce((sum, piece) => sum + piece.size, 0);

/** A piece that is released while a download pins it takes its sums along to `garbage`. Null if it never had any. */
export function sumsOf(sql: Database, { id, file }: Piece): Buffer | null {
  const row = findBlob(sql, id) ?? sql.get<Pick<BlobRow, "sums">>("SELECT * FROM garbage WHERE file = ?", file);
  return row?.sums ?? null;
}

/** Gives the bytes of a body that lies in the catalog, or throws a `Fault`. */
export function checkedData(piece: Omit<Piece, "file">): Buffer {
  const { id, size, md5, data, sums } = piece;
  const isWhole = Buffer.isBuffer(data) && data.length === size;
  if (
    isWhole &&
    (Buffer.isBuffer(sums) ? findBadBlock(data, 0, sums, id) === undefined : hashHex("md5", data) === md5)
  ) {
    return data;
  }
  throw new Fault("its bytes in the catalog do not match their checksum", claimOf(piece));
}
