import { hasCode, messageOf } from "../../../src/base/errors.js";
import { removeFile } from "../../../workers/disk.js";
import { catalogFaults } from "./catalog-faults.js";
import { storedContents } from "./contents.js";
import { type Progress, type Source, withSource } from "./source.js";
import { findStrays, type Stray } from "./strays.js";
import { Verifier } from "./verifier.js";

export interface CheckOptions {
  reclaim: boolean;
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
}

class Check {
  private readonly totals: CheckTotals = { contents: 0, bytes: 0, faults: 0, strays: 0, reclaimed: 0 };

  constructor(
    private readonly source: Source,
    private readonly options: CheckOptions,
  ) {}

  async run(): Promise<CheckTotals> {
    for (const step of [this.checkCatalog, this.checkContents, this.checkStrays]) {
      try {
        await step.call(this);
      } catch (error) {
        // A damaged page ends this step. The others may not need it.
        if (!hasCode(error, "SQLITE_CORRUPT", "SQLITE_CORRUPT_INDEX")) throw error;
        this.report(`catalog: ${messageOf(error)}; this step could not be finished`);
      }
    }
    return this.totals;
  }

  private report(description: string): void {
    this.totals.faults++;
    this.options.onDamage(description);
  }

  private async checkCatalog(): Promise<void> {
    this.options.onProgress({ step: "Checking the catalog" });
    for (const fault of catalogFaults(this.source.sql)) this.report(`catalog: ${fault}`);
  }

  private async checkContents(): Promise<void> {
    const { source, options, totals } = this;
    const total = source.sql.get<{ total: number }>("SELECT total(stored) AS total FROM buckets")?.total ?? 0;
    let done = 0;
    const advance = (bytes: number): void => {
      done += bytes;
      options.onProgress({ step: "Checking objects", amount: { done, total } });
    };
    const verifier = new Verifier(source.root, advance);
    for (const content of storedContents(source.sql)) {
      const fault = await verifier.faultOf(content);
      if (fault !== undefined) this.report(`${content.name}: ${fault}`);
      totals.contents++;
      totals.bytes += content.size;
      advance(totals.bytes - done);
    }
  }

  private async checkStrays(): Promise<void> {
    const { source, options, totals } = this;
    options.onProgress({ step: "Looking for stray files" });
    // In a damaged store, a file that seems a stray may be the very one that is missed.
    const reclaim = options.reclaim && totals.faults === 0;
    for await (const stray of findStrays(source)) {
      if (reclaim) await removeFile(stray.path);
      totals.strays++;
      totals.reclaimed += Number(reclaim);
      options.onStray(stray, reclaim);
    }
  }
}

/** Verifies a data folder, whether or not a server is running on it. */
export function checkFolder(root: string, options: CheckOptions): Promise<CheckTotals> {
  return withSource(root, (source) => new Check(source, options).run());
}
