/** Puts back the bytes of a version or a part, and the rows that lead to them. */
import { etagOf } from "../../../../src/base/multipart-digests.js";
import { type Copy, findCure } from "../../../../workers/care/cures.js";
import type { Claim } from "../../../../workers/catalog/damage.js";
import { checkExtent, claimOf, type Piece, piecesOf } from "../../../../workers/catalog/pieces.js";
import { insertRow, sealed } from "../../../../workers/catalog/seals.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import { type Content, claimOfOwner, findBody, isStillStored } from "../contents.js";
import { Verifier } from "../verifier.js";
import { type Backup, firstAnswer, skipDamage } from "./backups.js";
import type { Writer } from "./writer.js";

/** Until references are counted. Too few would let a delete take a shared body. */
const UNCOUNTED_REFS = 2 ** 30;

/** The pieces that a backup has for exactly these bytes. */
export function findLayout({ sql }: Backup, claim: Claim): Piece[] | undefined {
  const pieces = piecesOf(sql, claim);
  if (!pieces?.[0]?.extent) return pieces;
  for (const piece of pieces) checkExtent(piece);
  return etagOf(pieces.map(({ md5 }) => ({ etag: String(md5) }))) === claim.etag ? pieces : undefined;
}

export class BodyMender {
  private readonly verifier: Verifier;

  constructor(
    private readonly writer: Writer,
    private readonly backups: Backup[],
  ) {
    this.verifier = new Verifier(writer.root, () => {});
  }

  /** Gives where it took something from. The caller holds the collector off. */
  async mend(content: Content): Promise<string | undefined> {
    const claim = claimOfOwner(content.owner);
    const layout = firstAnswer(this.backups, (backup) => findLayout(backup, claim));
    if (layout && !this.restoreLayout(content, layout.answer)) return undefined;
    const ownPieces = content.extents.length > 0 ? content.extents.map(claimOf) : [claim];
    let from = layout?.from;
    for (const piece of layout?.answer.map(claimOf) ?? ownPieces) from = (await this.mendPiece(content, piece)) ?? from;
    return from;
  }

  /** False if the content has been deleted meanwhile. */
  private restoreLayout({ owner }: Content, pieces: Piece[]): boolean {
    const { blob, size } = claimOfOwner(owner);
    return this.writer.change((sql) => {
      if (!isStillStored(sql, owner)) return false;
      const describe = (row: Pick<Piece, "id" | "size" | "md5">): number =>
        sql.run(
          `INSERT INTO blobs (id, refs, size, md5) VALUES (?, ?, ?, ?)
           ON CONFLICT DO UPDATE SET size = excluded.size, md5 = excluded.md5`,
          ...[row.id, UNCOUNTED_REFS, row.size, row.md5],
        );
      sql.run("DELETE FROM extents WHERE blob = ?", blob);
      if (pieces[0]?.extent) {
        sql.run("UPDATE blobs SET file = NULL, data = NULL WHERE id = ?", blob);
        describe({ id: blob, size, md5: null });
      }
      for (const piece of pieces) {
        describe(piece);
        this.addExtent(sql, piece);
      }
      return true;
    });
  }

  private addExtent(sql: Database, { extent }: Piece): void {
    if (!extent) return;
    const { blob, position, piece, checksum } = extent;
    if (this.writer.isSealed) insertRow(sql, "extents", sealed("extents", { blob, position, piece, checksum }));
    else sql.run("INSERT INTO extents VALUES (?, ?, ?, ?)", blob, position, piece, checksum);
  }

  /** The store itself comes last: it serves where only the sums of a body are wrong. */
  private async mendPiece({ subject }: Content, claim: Claim): Promise<string | undefined> {
    const { root, sql } = this.writer;
    const body = findBody(sql, claim.blob);
    if (!body || (body.md5 === claim.etag && (await this.verifier.isSound(body)))) return undefined;
    for (const from of [...this.backups, { root, sql } satisfies Copy]) {
      const cure = await findCure(from, root, claim).catch(skipDamage);
      if (!cure) continue;
      this.writer.cure(cure, subject);
      return from.root;
    }
    return undefined;
  }
}
