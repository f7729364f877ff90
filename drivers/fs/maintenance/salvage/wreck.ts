/** The rows that can still be read from a damaged catalog. */
import type { SqlValue } from "../../../../workers/sqlite/connection.js";
import type { Database } from "../../../../workers/sqlite/database.js";
import { Pages } from "./pages.js";
import { GAP, TreeWalker } from "./tree.js";

export type Row = Record<string, SqlValue>;

const USER_VERSION_AT = 60;
const ROOTS = "SELECT name, rootpage FROM sqlite_schema WHERE rootpage > 0";

export interface Likeness {
  /** A catalog of today's format, for the columns. */
  model: Database;
  /** One whose tables are likely to start at the same pages. */
  sibling: Database;
}

export class Wreck {
  /** Its rows have no seals. */
  readonly hasFormat1: boolean;
  private readonly pages: Pages;
  private readonly named = new Map<string, number>();
  private readonly roots: Map<string, number>;

  constructor(
    path: string,
    private readonly likeness: Likeness,
  ) {
    this.pages = new Pages(path);
    for (const entry of new TreeWalker(this.pages, new Set()).entries(1, true)) {
      const [, name, , root] = entry === GAP ? [] : entry.values;
      if (typeof name === "string" && typeof root === "number") this.named.set(name, root);
    }
    const usual = new Map(likeness.sibling.tuples<[string, number]>(ROOTS));
    const differences = [...usual].filter(([name, root]) => (this.named.get(name) ?? root) !== root);
    // A single difference is damage. More of them are another layout, as a migration leaves it.
    this.roots = new Map(differences.length <= 1 ? [...this.named, ...usual] : [...usual, ...this.named]);
    const format = this.pages.read(1)?.readUInt32BE(USER_VERSION_AT) || likeness.sibling.pragma("user_version");
    this.hasFormat1 = format === 1 && !this.named.has("damage");
  }

  /** In the order of the table's primary key. Nothing is checked but the encoding. */
  *rows(table: string): Generator<Row | typeof GAP> {
    const { model } = this.likeness;
    const [[isKeyed] = []] = model.tuples<[number]>("SELECT wr FROM pragma_table_list(?)", table);
    // A table without rowids stores its key first.
    const columns = model.tuples<[string, number]>(
      "SELECT name, pk FROM pragma_table_info(?) ORDER BY iif(? AND pk, pk, 1000 + cid)",
      table,
      isKeyed ?? 0,
    );
    const walker = new TreeWalker(this.pages, new Set(this.roots.values()));
    let isEmpty = true;
    for (const entry of walker.entries(this.roots.get(table) ?? 0, !isKeyed)) {
      isEmpty = false;
      if (entry === GAP) yield GAP;
      else {
        const { rowid, values } = entry;
        yield Object.fromEntries(columns.map(([name, pk], at) => [name, (pk ? rowid : null) ?? values[at] ?? null]));
      }
    }
    // The page may be some other table's.
    if (isEmpty && !this.named.has(table)) yield GAP;
  }

  close(): void {
    this.pages.close();
  }
}
