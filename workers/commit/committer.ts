import { packError, StoreError } from "../../src/base/errors.js";
import { beginChanges, endChanges, type SharedMemory } from "../catalog/shared-state.js";
import type { Statements } from "../catalog/statements.js";
import { type Disk, Ledger } from "./ledger.js";
import { type Change, OPERATIONS, type Outcome } from "./operations.js";

interface Waiting {
  changes: Change[];
  settle(outcomes: Outcome[]): void;
}

function apply(ledger: Ledger, { name, input }: Change): Outcome {
  try {
    return { output: OPERATIONS[name](ledger, input as never) };
  } catch (error) {
    if (error instanceof StoreError) return { error: packError(error) };
    throw error;
  }
}

/** Commits all that is waiting in one transaction, and so with one sync. Senders bound what can wait. */
export class Committer {
  private waiting: Waiting[] = [];

  constructor(
    private readonly sql: Statements,
    private readonly disk: Disk,
    private readonly shared: SharedMemory,
    private readonly onGarbage: () => void,
  ) {
    // The worker before this one may have died in the middle of a change.
    endChanges(shared, shared.stamps.keys());
  }

  submit(changes: Change[], settle: Waiting["settle"]): void {
    if (this.waiting.push({ changes, settle }) === 1) setImmediate(() => this.commitWaiting());
  }

  private commitWaiting(): void {
    const batch = this.waiting;
    this.waiting = [];
    let outcomes: Outcome[][];
    try {
      outcomes = this.transact(batch);
    } catch (thrown) {
      const error = packError(thrown);
      outcomes = batch.map(({ changes }) => changes.map(() => ({ error })));
    }
    for (const [index, { settle }] of batch.entries()) settle(outcomes[index] ?? []);
  }

  private transact(batch: Waiting[]): Outcome[][] {
    const { sql, shared } = this;
    const ledger = new Ledger(sql, this.disk);
    try {
      sql.run("BEGIN IMMEDIATE");
      const outcomes = batch.map(({ changes }) => changes.map((change) => apply(ledger, change)));
      ledger.flush();
      beginChanges(shared, ledger.changedSlots);
      sql.run("COMMIT");
      if (ledger.madeGarbage) this.onGarbage();
      return outcomes;
    } finally {
      if (sql.catalog.inTransaction) sql.run("ROLLBACK");
      endChanges(shared, ledger.changedSlots);
    }
  }
}
