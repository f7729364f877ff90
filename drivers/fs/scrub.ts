import type { MessagePort } from "node:worker_threads";
import type { CareJob, ScrubStep } from "../../workers/care/task.js";
import { findCounter } from "../../workers/catalog/counter.js";
import { wholeOr0 } from "../../workers/catalog/rows.js";
import { isBroken, TALLY } from "../../workers/catalog/shared-state.js";
import type { NewSums } from "../../workers/commit/care.js";
import type { Database } from "../../workers/sqlite/database.js";
import type { Integrity, Scrub } from "../driver.js";
import { startTask } from "../tasks/channel.js";
import type { Care } from "./care.js";
import { nextReply } from "./care-task.js";
import type { CommitClient } from "./commit-client.js";
import type { FsLink } from "./link.js";
import { type Pass, readScrubState, type ScrubState } from "./scrub-state.js";

const SAVE_EVERY_MS = 5000;

/** The scrub of one data folder. Only one thread steps it. */
export class FsScrub implements Scrub {
  private running: { port: MessagePort; pass: Pass; saved: number } | undefined;

  constructor(
    private readonly sql: Database,
    private readonly link: FsLink,
    private readonly client: CommitClient,
    private readonly care: Care,
  ) {}

  integrity(): Integrity {
    const { last, pass } = readScrubState(this.sql);
    const [[damaged = 0, oldestBucket = null] = []] = this.sql.tuples<[number, number | null]>(
      "SELECT (SELECT count(*) FROM damage), (SELECT created FROM buckets ORDER BY id LIMIT 1)",
    );
    const tally = (cell: number): number => Atomics.load(this.link.shared.tallies, cell);
    return {
      damaged: damaged + Number(isBroken(this.link.shared)),
      found: tally(TALLY.found),
      mended: tally(TALLY.mended),
      uncheckedBodies: wholeOr0(findCounter(this.sql)?.unchecked),
      lastPass: last,
      pass: pass && { started: pass.started, bytes: pass.bytes },
      holdsDataSince: oldestBucket ?? undefined,
    };
  }

  async step(bytes: number): Promise<{ bytes: number; ended: boolean }> {
    this.running ??= this.begin();
    const { running } = this;
    const { port, pass } = running;
    try {
      port.postMessage(bytes);
      const step = await nextReply<ScrubStep>(port);
      for (const finding of step.findings) await this.care.treat(finding);
      const ahead = step.cursor && { ...pass, bytes: pass.bytes + step.bytes, cursor: step.cursor };
      if (!ahead || step.sums.length > 0 || performance.now() - running.saved > SAVE_EVERY_MS) {
        await this.save(pass, ahead, step.sums);
        running.saved = performance.now();
      }
      if (ahead) running.pass = ahead;
      else this.end();
      return { bytes: step.bytes, ended: !ahead };
    } catch (error) {
      this.end();
      throw error;
    }
  }

  async pause(): Promise<void> {
    const pass = this.running?.pass;
    this.end();
    if (pass) await this.save(pass, pass, []);
  }

  private begin(): NonNullable<FsScrub["running"]> {
    const pass = readScrubState(this.sql).pass ?? { started: Date.now(), bytes: 0, cursor: { table: 0 } };
    const port = startTask(this.link.control, "care", { scrub: pass.cursor } satisfies CareJob);
    // A worker that ends between two steps leaves nobody to answer the next.
    port.once("close", () => {
      if (this.running?.port === port) this.running = undefined;
    });
    return { port, pass, saved: Number.NEGATIVE_INFINITY };
  }

  /** With nothing `ahead`, the pass has ended. */
  private save({ started }: Pass, ahead: Pass | undefined, sums: NewSums[]): Promise<void> {
    const state: ScrubState = ahead
      ? { last: readScrubState(this.sql).last, pass: ahead }
      : { last: { started, ended: Date.now() } };
    return this.client.commit("recordScrub", {
      state: JSON.stringify(state),
      sums,
      passOf: ahead ? undefined : started,
    });
  }

  private end(): void {
    this.running?.port.close();
    this.running = undefined;
  }
}
