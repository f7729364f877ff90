import { type Claim, Fault, nameOf, type Subject, subjectOf } from "../../../workers/catalog/damage.js";
import { checkExtent, findBlob, piecesOf, sumsOf } from "../../../workers/catalog/pieces.js";
import { type BlobRow, type PartRow, type VersionRow, wholeOr0 } from "../../../workers/catalog/rows.js";
import { intactRows } from "../../../workers/catalog/scan.js";
import { findRow, isIntact } from "../../../workers/catalog/seals.js";
import type { Database } from "../../../workers/sqlite/database.js";

/** Its sums are read on demand: those of all parts of an object could be gigabytes. */
export type Body = BlobRow & { readSums(): unknown };

export type Piece = Body & { checksum: string | null };

/** The row of a version or an uploaded part. */
export interface Owner {
  table: "parts" | "objects" | "history";
  row: VersionRow | PartRow;
}

/** The bytes of a version or an uploaded part, and what its row says of them. */
export interface Content {
  name: string;
  subject: Subject;
  owner: Owner;
  size: number;
  etag: string;
  /** JSON, with the member `checksum` if there is one. */
  detail: string;
  blob: Body | undefined;
  /** Empty unless a multipart upload made the blob. */
  extents: Piece[];
  /** What a read finds wrong before it comes to the bytes. */
  layoutFault: string | undefined;
}

const EXTENTS = `
  SELECT id, refs, size, md5, file, data, checksum FROM extents JOIN blobs ON id = piece WHERE blob = ? ORDER BY position`;

export const claimOfOwner = ({ row: { blob, size, etag } }: Owner): Claim => ({ blob: blob ?? 0, size, etag });

export function findBody(sql: Database, id: number): Body | undefined {
  const row = findBlob(sql, id);
  return row && { ...row, readSums: () => row.sums ?? null };
}

function findLayoutFault(sql: Database, claim: Claim): string | undefined {
  try {
    for (const piece of piecesOf(sql, claim) ?? []) checkExtent(piece);
    return undefined;
  } catch (error) {
    if (error instanceof Fault) return error.message;
    throw error;
  }
}

/** A version may have become old, or current again, since its row was read. */
export function isStillStored(sql: Database, { table, row }: Owner): boolean {
  return (table === "parts" ? [table] : (["objects", "history"] as const)).some((each) => {
    const now = findRow<Owner["row"]>(sql, each, row);
    return now?.blob === row.blob && isIntact(each, now);
  });
}

/** Undefined if it has been deleted or replaced. No transaction stays open while its files are read. */
export function findContent(sql: Database, owner: Owner): Content | undefined {
  const { table, row } = owner;
  const claim = claimOfOwner(owner);
  return sql.snapshot(() => {
    if (!isStillStored(sql, owner)) return undefined;
    const subject = subjectOf(sql, table, row);
    const extents = sql.all<BlobRow & Pick<Piece, "checksum">>(EXTENTS, claim.blob);
    return {
      ...{ name: nameOf(subject), subject, owner, size: row.size, etag: row.etag },
      detail: "detail" in row ? row.detail : `{"checksum":${row.checksum}}`,
      blob: findBody(sql, claim.blob),
      extents: extents.map((piece) => ({ ...piece, readSums: () => sumsOf(sql, piece) })),
      layoutFault: findLayoutFault(sql, claim),
    };
  });
}

/** All that is stored now, under an intact row. What is written later is left out, so the walk ends under any load. */
export function* storedContents(sql: Database): Generator<Content> {
  const newestId = wholeOr0(sql.tuples("SELECT max(id) FROM blobs")[0]?.[0]);
  for (const table of ["parts", "objects", "history"] as const) {
    for (const row of intactRows<Owner["row"]>(sql, table)) {
      if (row.blob === null) continue;
      const content = findContent(sql, { table, row });
      if (content && !(content.blob && row.blob > newestId)) yield content;
    }
  }
}
