import type { Claim } from "../../workers/catalog/damage.js";
import { type Piece, piecesOf, sumsOf } from "../../workers/catalog/pieces.js";
import { MENDS_SLOT, type SharedMemory } from "../../workers/catalog/shared-state.js";
import type { Database } from "../../workers/sqlite/database.js";
import { type Layout, layoutOf, wholeLayout } from "./layout.js";
import { StampedCache } from "./stamped-cache.js";

/** Room for 400,000 parts, or the sums of 380 GiB. */
const MAX_CACHED_BYTES = 24 * 1024 * 1024;
/** Those of a file of 64 MiB. Fewer cost no more to read than their row. */
const MIN_CACHED_SUMS_BYTES = 4096;

const hasManySums = ({ sums }: Pick<Piece, "sums">): boolean =>
  Buffer.isBuffer(sums) && sums.length >= MIN_CACHED_SUMS_BYTES;

/** Spares a small range of a large blob the reading of all its parts or sums. Only mending ever changes those. */
export class Layouts {
  private readonly cache: StampedCache<string, Layout>;

  constructor(
    private readonly sql: Database,
    shared: SharedMemory,
  ) {
    this.cache = new StampedCache(shared, MENDS_SLOT, MAX_CACHED_BYTES);
  }

  /** Undefined if there is no such blob. Throws a `Fault` if its pieces do not make up what is claimed. */
  find(claim: Claim): Layout | undefined {
    const known = this.cache.get(nameOf(claim));
    if (known) return this.sql.get("SELECT 1 FROM blobs WHERE id = ?", claim.blob) ? known : undefined;
    const pieces = piecesOf(this.sql, claim);
    if (!pieces) return undefined;
    const layout = layoutOf(claim.blob, pieces);
    if (pieces.length > 1 || pieces.some(hasManySums)) this.cache.add(nameOf(claim), layout, layout.bytes);
    return layout;
  }

  /** Of a part, which comes without them. */
  sumsOf(piece: Piece): Buffer | null {
    const name = String(piece.id);
    const known = this.cache.get(name)?.at(0).sums;
    if (known) return known;
    const sums = sumsOf(this.sql, piece);
    if (!hasManySums({ sums })) return sums;
    const layout = wholeLayout({ ...piece, sums });
    this.cache.add(name, layout, layout.bytes);
    return sums;
  }

  /** After a fault, which may lie in what is kept here. */
  forget(claim: Claim, piece: Piece): void {
    this.cache.delete(nameOf(claim));
    this.cache.delete(String(piece.id));
  }
}

/** A layout has been checked against one claim, and vouches for no other. */
const nameOf = ({ blob, size, etag }: Claim): string => `${blob} ${size} ${etag}`;
