import { basename } from "node:path";
import { messageOf } from "../../../src/base/errors.js";
import { findCounter } from "../../../workers/catalog/counter.js";
import { describe, type Finding, lostCommitsFinding, rowDamage } from "../../../workers/catalog/damage.js";
import { FORMAT_VERSION, formatOf } from "../../../workers/catalog/format.js";
import { damagedRows } from "../../../workers/catalog/scan.js";
import type { SealedTable } from "../../../workers/catalog/seals.js";
import { judgeCatalog, looksLikeBody, readTraces, type Traces } from "../../../workers/catalog/standing.js";
import { brokenCatalog } from "../../../workers/catalog/structure.js";
import { removeFile } from "../../../workers/disk.js";
import { catalogFaults } from "./catalog-faults.js";
import { type Content, findContent, storedContents } from "./contents.js";
import {
  findAbsence,
  findDoubt,
  findHeaderFault,
  isCatalogsFault,
  listedLosses,
  structureFaults,
} from "./examination.js";
import { type Progress, type Source, withSource } from "./source.js";
import { findStrays, type Stray } from "./strays.js";
import { Verifier } from "./verifier.js";

/** An extent is checked with the versions that it belongs to, which give it a name. */
export const NAMED_TABLES: SealedTable[] = ["records", "buckets", "uploads", "parts", "objects", "history"];

/** A repair rides on a check, so that each body is read once. */
export interface Mender {
  /** Gives where the bytes came from, if it changed anything. */
  mendBody(content: Content): Promise<string | undefined>;
  onMended(content: Content, from: string): void;
  /** Told what stays damaged. */
  onFinding(finding: Finding): void;
  /** After the last body, and before the tables are compared. */
  settle(): void;
}

export interface CheckOptions {
  reclaim: boolean;
  mender?: Mender;
  onProgress(progress: Progress): void;
  onDamage(description: string): void;
  onStray(stray: Stray, removed: boolean): void;
}

export interface CheckTotals {
  /** Versions and uploaded parts. */
  contents: number;
  bytes: number;
  faults: number;
  strays: number;
  reclaimed: number;
  /** Why strays that look like bodies were kept, if any were. */
  keptBecause?: string;
  /** The catalog is damaged as a file, and no row can be mended in it. */
  isBroken?: boolean;
}

class Check {
  private readonly totals: CheckTotals = { contents: 0, bytes: 0, faults: 0, strays: 0, reclaimed: 0 };
  private readonly traces: Traces;

  constructor(
    private readonly root: string,
    private readonly options: CheckOptions,
  ) {
    this.traces = readTraces(root);
  }

  async run(): Promise<CheckTotals> {
    const absence = findAbsence(this.root, this.traces);
    if (absence) this.report(`catalog: ${absence}`);
    else {
      const headerFault = findHeaderFault(this.root);
      if (headerFault) this.reportBroken(headerFault);
      await this.attempt(() => withSource(this.root, (source) => this.runSteps(source)));
    }
    return this.totals;
  }

  private async runSteps(source: Source): Promise<void> {
    const steps = [this.checkStructure, this.checkStanding, this.checkRows, this.checkContents, this.checkTables];
    for (const step of [...steps, this.checkStrays]) await this.attempt(async () => step.call(this, source));
  }

  /** A damaged page ends one step. The others may not need it. */
  private async attempt(step: () => Promise<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      if (!isCatalogsFault(error)) throw error;
      this.reportBroken(`${messageOf(error)}; this step could not be finished`);
    }
  }

  private report(description: string): void {
    this.totals.faults++;
    this.options.onDamage(description);
  }

  private reportBroken(fault: string): void {
    this.report(`catalog: ${this.totals.isBroken ? fault : brokenCatalog(this.root, fault).message}`);
    this.totals.isBroken = true;
  }

  private reportFinding(finding: Finding): void {
    this.report(describe(finding));
    this.options.mender?.onFinding(finding);
  }

  private checkStructure({ sql, root }: Source): void {
    this.options.onProgress({ step: "Checking the catalog" });
    for (const fault of structureFaults(sql, root)) this.reportBroken(fault);
  }

  private checkStanding({ sql, root }: Source): void {
    if (formatOf(sql, root) === 0) return;
    const { refusal, lostCommits } = judgeCatalog(sql, root, this.traces);
    const causes = listedLosses(sql, root).map(({ cause }) => cause);
    if (refusal) this.report(`catalog: ${refusal}`);
    else if (lostCommits > 0) causes.push(lostCommitsFinding(lostCommits, 0).cause);
    for (const cause of causes) {
      this.report(
        `catalog: cistern.db-wal: ${cause}. Repair from a backup that has them, or run: cistern check --accept`,
      );
    }
  }

  private checkRows({ sql, root }: Source): void {
    if (!findCounter(sql)) this.report("catalog: it has lost its counter");
    if (formatOf(sql, root) < FORMAT_VERSION) return;
    if ([...damagedRows(sql, "counter")].length > 0) this.report("catalog: its counter does not match its checksum");
    for (const table of NAMED_TABLES) {
      for (const row of damagedRows(sql, table)) {
        this.reportFinding(rowDamage(sql, table, row).finding);
        if ("blob" in row && row.blob !== null) this.totals.contents++;
      }
    }
  }

  private async checkContents({ sql, root }: Source): Promise<void> {
    const { options, totals } = this;
    const total = sql.get<{ total: number }>("SELECT total(stored) AS total FROM buckets")?.total ?? 0;
    let done = 0;
    const advance = (bytes: number): void => {
      done += bytes;
      options.onProgress({ step: "Checking objects", amount: { done, total } });
    };
    const verifier = new Verifier(root, advance);
    for (const content of storedContents(sql)) {
      let cause = await verifier.faultOf(content);
      const from = cause === undefined ? undefined : await options.mender?.mendBody(content);
      if (from !== undefined) {
        const mended = findContent(sql, content.owner);
        verifier.forget();
        cause = mended && (await verifier.faultOf(mended));
        if (cause === undefined) options.mender?.onMended(content, from);
      }
      if (cause !== undefined) this.reportFinding({ subject: content.subject, cause });
      totals.contents++;
      totals.bytes += content.size;
      advance(totals.bytes - done);
    }
    options.mender?.settle();
  }

  private checkTables({ sql }: Source): void {
    for (const fault of catalogFaults(sql)) this.report(`catalog: ${fault}`);
  }

  private async checkStrays(source: Source): Promise<void> {
    const { options, totals } = this;
    options.onProgress({ step: "Looking for stray files" });
    // In a damaged store, a file that seems a stray may be the very one that is missed.
    const reclaim = options.reclaim && totals.faults === 0;
    const doubt = reclaim ? findDoubt(source.sql, source.root, this.traces) : undefined;
    for await (const stray of findStrays(source)) {
      const isSpared = doubt !== undefined && looksLikeBody(basename(stray.path), stray.size);
      if (isSpared) totals.keptBecause = doubt;
      const removes = reclaim && !isSpared;
      if (removes) await removeFile(stray.path);
      totals.strays++;
      totals.reclaimed += Number(removes);
      options.onStray(stray, removes);
    }
  }
}

/** Verifies a data folder, whether or not a server is running on it. */
export async function checkFolder(root: string, options: CheckOptions): Promise<CheckTotals> {
  return new Check(root, options).run();
}
