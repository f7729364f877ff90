/** Makes a new catalog of what the old one still holds and what a backup adds. */
import { type Counter, newStoreId, recount, SKIPPED_IDS, writeCounter } from "../../../../workers/catalog/counter.js";
import { catalogPath } from "../../../../workers/catalog/format.js";
import { isHeld } from "../../../../workers/catalog/hold.js";
import { damagedRows } from "../../../../workers/catalog/scan.js";
import { findRow, keepsIdentity, type SealedTable } from "../../../../workers/catalog/seals.js";
import { findBrokenPage } from "../../../../workers/catalog/structure.js";
import { NAMED_TABLES } from "../check.js";
import { listedLosses } from "../examination.js";
import { GAP } from "../salvage/tree.js";
import { Wreck } from "../salvage/wreck.js";
import { type Backup, firstAnswer } from "./backups.js";
import { type Diagnosis, knownCommits } from "./diagnosis.js";
import { Draft } from "./draft.js";
import { Gaps } from "./gaps.js";
import { bringBlobs, Merge } from "./merge.js";
import { houseOrphans, promoteOrphans } from "./orphans.js";
import type { Report } from "./report.js";
import { findReplacement, findTwin, isWorthKeeping, nameOfRow } from "./rows.js";
import { type Casualty, Salvage, salvageCounter } from "./salvage.js";
import { replaceCatalog } from "./swap.js";
import { correctTallies } from "./tallies.js";
import { Writer } from "./writer.js";

/** Whether the backup was made after the last commit that the catalog has kept, and before the loss. */
export function holdsLostCommits({ sql, root, counter }: Backup, found: Diagnosis): boolean {
  const { commits = -1 } = counter;
  if (found.commits !== undefined && knownCommits(found) > found.commits && commits > found.commits) return true;
  const shared = found.losses.length > 0 ? listedLosses(sql, root).map(({ upTo }) => upTo) : [];
  return found.losses.some(({ after, upTo }) => commits > after && !shared.includes(upTo));
}

/** The newest whose every page can be read, and of those one that holds what is lost. */
function chooseBase(backups: Backup[], found: Diagnosis): Backup | undefined {
  const preferred = [...backups.filter((backup) => holdsLostCommits(backup, found)), ...backups];
  const base = firstAnswer(preferred, (backup) => (findBrokenPage(backup.sql) ? undefined : backup))?.answer;
  if (base || backups.length === 0) return base;
  throw new Error("The catalog of each backup is damaged too, and nothing was changed.");
}

class Rebuild {
  private readonly gaps: Gaps;
  private old: Partial<Counter> | undefined;
  private salvaged = 0;
  private brought = 0;
  private casualties: Casualty[] = [];

  constructor(
    private readonly draft: Draft,
    private readonly found: Diagnosis,
    private readonly sources: { backups: Backup[]; base: Backup | undefined },
    private readonly report: Report,
  ) {
    this.gaps = new Gaps(draft.sql);
  }

  run(): void {
    const { draft, report } = this;
    const { backups, base } = this.sources;
    report.onProgress({ step: "Salvaging the catalog" });
    this.salvage();
    if (!base && this.salvaged === 0) {
      throw new Error(
        `Nothing can be read from ${catalogPath(this.found.root)} alone, and nothing was changed. Any backup of this store, however old, may show --repair-from where its tables begin.`,
      );
    }
    report.onProgress({ step: "Completing the catalog" });
    const isAhead = base !== undefined && (this.salvaged === 0 || this.isAhead(base));
    const merge = base && this.mergeWith(base);
    if (isAhead) merge?.dropOutdated({ keepsRecords: this.found.losses.length > 0 });
    for (const table of NAMED_TABLES) this.complete(table, merge, isAhead);
    for (const { table, row, replacement } of this.casualties) {
      if (table === "extents" && (replacement || keepsIdentity(table, row))) draft.add(table, replacement?.row ?? row);
    }
    houseOrphans(draft, report);
    promoteOrphans(draft, (row) => {
      const name = nameOfRow(draft.sql, "objects", row);
      if (!isAhead) report.onOutcome("older", `${name}: is current again, since the next version is lost`);
    });
    bringBlobs(draft, backups);
    this.writeCounter();
    this.sumUp(isAhead);
  }

  private salvage(): void {
    const { draft, found } = this;
    const { backups, base } = this.sources;
    const wreck = new Wreck(catalogPath(found.root), { model: draft.sql, sibling: base?.sql ?? draft.sql });
    try {
      const counter = salvageCounter(wreck);
      if (base && !this.isRelated(wreck, counter, base)) return;
      this.old = counter;
      const salvage = new Salvage(wreck, draft, this.gaps, backups);
      for (const table of [...NAMED_TABLES, "extents"] as const) salvage.copySealed(table);
      salvage.copyBlobs();
      for (const table of ["garbage", "changes"]) salvage.copyPlain(table);
      // After a loss, a file that is still reserved may belong to a lost commit.
      if (counter?.commits === knownCommits(found) && !found.refusal) salvage.copyPlain("reserved");
      [this.salvaged, this.casualties] = [salvage.rows, salvage.casualties];
    } finally {
      wreck.close();
    }
  }

  /** A foreign catalog has nothing to add. Where the folder does not say whose it is, a foreign backup shows here. */
  private isRelated(wreck: Wreck, counter: Partial<Counter> | undefined, base: Backup): boolean {
    const { refusal, store = base.counter.store } = this.found;
    if (counter?.store !== undefined && store !== undefined) {
      if (counter.store === store || this.found.store !== undefined || refusal) return counter.store === store;
      throw new Error(`${base.root} is a backup of another store, and nothing was changed.`);
    }
    if (!refusal) return true;
    for (const row of wreck.rows("buckets")) {
      if (row !== GAP && findRow<typeof row>(base.sql, "buckets", row)?.created === row.created) return true;
    }
    return false;
  }

  private isAhead(base: Backup): boolean {
    const { found, old } = this;
    if (found.refusal && old?.last !== undefined && base.counter.last > old.last) return true;
    return holdsLostCommits(base, { ...found, commits: old?.commits ?? found.commits });
  }

  private mergeWith(base: Backup): Merge {
    const isCurrent = (base.counter.commits ?? -1) >= this.lastCommit() && this.found.losses.length === 0;
    return new Merge(this.draft, base, (table, row, what) => {
      this.brought++;
      // Where all comes from the backup, one line says so.
      if (this.salvaged === 0) return;
      this.report.onOutcome(isCurrent ? "mended" : "older", `${nameOfRow(this.draft.sql, table, row)}: ${what}`);
    });
  }

  private complete(table: SealedTable, merge: Merge | undefined, isAhead: boolean): void {
    const { draft, report } = this;
    const fill = (): number => {
      let brought = 0;
      for (const gap of isAhead ? [{}] : this.gaps.in(table)) brought += merge?.fill(table, gap) ?? 0;
      return brought;
    };
    const broughtFirst = isAhead ? fill() : 0;
    const nameless: Casualty["row"][] = [];
    for (const { row, replacement } of this.casualties.filter((casualty) => casualty.table === table)) {
      const name = nameOfRow(draft.sql, table, replacement?.row ?? row);
      if (findTwin(draft.sql, table, replacement?.row ?? row)) continue;
      if (replacement && draft.add(table, replacement.row)) {
        report.onOutcome(replacement.outcome, `${name}: from ${replacement.from}`);
      } else if (!keepsIdentity(table, row) || !draft.add(table, row)) nameless.push(row);
    }
    const brought = isAhead ? broughtFirst : fill();
    // One that the backup has supplied under its true name must not stay under a wrong one.
    for (const row of nameless) {
      if (brought === 0 && isWorthKeeping(table, row) && draft.add(table, row)) continue;
      if (!findTwin(draft.sql, table, row)) {
        report.onOutcome(
          "lost",
          `${nameOfRow(draft.sql, table, row)}: a damaged row, which may not have had this name`,
        );
      }
    }
    const { base } = this.sources;
    if (!isAhead || base?.counter.store === undefined) return;
    for (const row of damagedRows(base.sql, table)) {
      if (findTwin(draft.sql, table, row)) continue;
      const found = findReplacement(this.sources.backups, table, row);
      if (found && findTwin(draft.sql, table, found.row)) continue;
      const name = nameOfRow(base.sql, table, found?.row ?? row);
      if (found && merge?.add(table, found.row)) report.onOutcome(found.outcome, `${name}: from ${found.from}`);
      else report.onOutcome("lost", `${name}: its row in ${base.root} is damaged`);
    }
  }

  private lastCommit(): number {
    return Math.max(knownCommits({ ...this.found, commits: undefined }), this.old?.commits ?? 0);
  }

  private writeCounter(): void {
    const { old, found } = this;
    const copies = this.sources.backups.map(({ counter }) => counter);
    const store = found.store ?? old?.store ?? this.sources.base?.counter.store ?? newStoreId();
    const commits = Math.max(this.lastCommit(), ...copies.map((counter) => counter.commits ?? 0)) + 1;
    const counter = recount(this.draft.sql, { store, commits });
    const last = Math.max(counter.last, old?.last ?? 0, ...copies.map((each) => each.last)) + SKIPPED_IDS;
    writeCounter(this.draft.sql, { ...counter, last });
  }

  private sumUp(isAhead: boolean): void {
    const { report, salvaged, brought, found, gaps } = this;
    const { base } = this.sources;
    const added = base ? `, and ${brought} from ${base.root}` : "";
    report.onOutcome("rebuilt", `${catalogPath(found.root)}: ${salvaged} rows from the old catalog${added}`);
    const saved = base?.counter.commits ?? 0;
    const kept = isAhead ? saved : (this.old?.commits ?? this.lastCommit());
    const wanted = found.losses.length > 0 && salvaged > 0 ? (found.losses.at(-1)?.upTo ?? 0) : this.lastCommit();
    if (found.losses.length > 0 && !isAhead) for (const { cause } of found.losses) report.onOutcome("lost", cause);
    else if (wanted > kept) report.onOutcome("lost", `whatever the last ${wanted - kept} commits wrote or deleted`);
    if (gaps.count > 0 && salvaged > 0 && saved < this.lastCommit()) {
      const since = base ? " that is newer than the backup" : "";
      report.onOutcome("lost", `any row${since} in ${gaps.count} unreadable stretches of the old catalog`);
    }
  }
}

/** The caller has the folder's lock, and no connection to its catalog. The new catalog has today's format. */
export function rebuildCatalog(found: Diagnosis, backups: Backup[], report: Report): Promise<void> {
  if (isHeld(found.root)) throw new Error("A backup or a check is reading the folder. Run this when it has ended.");
  const base = chooseBase(backups, found);
  return replaceCatalog(found.root, report, (folder) => {
    const draft = new Draft(folder);
    try {
      draft.sql.transaction(() => new Rebuild(draft, found, { backups, base }, report).run());
    } finally {
      draft.sql.close();
    }
    const writer = new Writer(folder);
    try {
      // A new catalog starts with no counts, which is no news.
      correctTallies(writer, { ...report, onOutcome() {} }, { mayDrop: false });
      writer.checkpoint();
    } finally {
      writer.close();
    }
  });
}
