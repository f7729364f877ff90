import { StoreError } from "../../src/base/errors.js";
import { packError } from "../../src/base/packed-errors.js";
import { Damage } from "../catalog/damage.js";
import { beginChanges, endChanges, type SharedMemory } from "../catalog/shared-state.js";
import type { Database } from "../sqlite/database.js";
import { type Ballast, lacksSpace } from "./ballast.js";
import type { Journal } from "./journal.js";
import { type Disk, Ledger } from "./ledger.js";
import { type Change, OPERATIONS, type Outcome } from "./operations.js";
import { forgetTotals } from "./running-totals.js";
import type { Tracer } from "./tracer.js";

interface Waiting {
  changes: Change[];
  settle(outcomes: Outcome[]): void;
}

export interface CommitterParts {
  sql: Database;
  disk: Disk;
  shared: SharedMemory;
  journal: Journal;
  ballast: Ballast;
  tracer: Tracer;
  onGarbage(): void;
}

function failAll(changes: Change[], thrown: unknown): Outcome[] {
  const error = packError(
    lacksSpace(thrown) ? new StoreError("InsufficientStorage", undefined, { cause: thrown }) : thrown,
  );
  return changes.map(() => ({ error }));
}

const halves = (changes: Change[]): Change[][] => [
  changes.slice(0, changes.length >> 1),
  changes.slice(changes.length >> 1),
];

/** A damaged row can break a constraint, which must fail no change but the one that met it. */
const isRowsFault = (error: unknown): boolean =>
  String((error as { code?: unknown }).code).startsWith("SQLITE_CONSTRAINT");

function apply(ledger: Ledger, { name, input }: Change): Outcome {
  try {
    return { output: OPERATIONS[name](ledger, input as never) };
  } catch (error) {
    if (error instanceof Damage) return { finding: error.finding };
    if (error instanceof StoreError) return { error: packError(error) };
    throw error;
  }
}

/** Commits all that is waiting in one transaction, and so with one sync. Senders bound what can wait. */
export class Committer {
  private waiting: Waiting[] = [];

  constructor(private readonly parts: CommitterParts) {
    // The worker before this one may have died in the middle of a change.
    endChanges(parts.shared, parts.shared.stamps.keys());
  }

  submit(changes: Change[], settle: Waiting["settle"]): void {
    if (this.waiting.push({ changes, settle }) === 1) setImmediate(() => this.commitWaiting());
  }

  private commitWaiting(): void {
    const batch = this.waiting;
    this.waiting = [];
    const outcomes = this.commit(batch.flatMap(({ changes }) => changes));
    let next = 0;
    for (const { changes, settle } of batch) {
      settle(outcomes.slice(next, next + changes.length));
      next += changes.length;
    }
    this.parts.journal.boundLog();
  }

  private commit(changes: Change[]): Outcome[] {
    try {
      return this.transact(changes);
    } catch (error) {
      if (lacksSpace(error)) return this.commitOnFullDisk(changes);
      if (changes.length === 1 || !isRowsFault(error)) return failAll(changes, error);
      return halves(changes).flatMap((some) => this.commit(some));
    }
  }

  /** Refuses new bytes and spends the ballast on the rest. Halving keeps what cannot fit from failing what can. */
  private commitOnFullDisk(changes: Change[]): Outcome[] {
    try {
      return this.parts.ballast.makeRoomFor(() => this.transact(changes, { hasSpace: false }));
    } catch (error) {
      if (changes.length === 1 || !lacksSpace(error)) return failAll(changes, error);
      return halves(changes).flatMap((some) => this.commitOnFullDisk(some));
    }
  }

  private transact(changes: Change[], { hasSpace }: { hasSpace?: boolean } = {}): Outcome[] {
    const { sql, shared, disk, journal, tracer, onGarbage } = this.parts;
    journal.requireSound();
    const ledger = new Ledger(sql, disk, hasSpace);
    try {
      sql.run("BEGIN IMMEDIATE");
      const outcomes = changes.map((change) => apply(ledger, change));
      const counter = ledger.finish();
      beginChanges(shared, ledger.changedSlots);
      journal.commit(() => sql.run("COMMIT"));
      if (counter) tracer.witness(counter);
      if (ledger.madeGarbage) onGarbage();
      return outcomes;
    } catch (error) {
      forgetTotals(sql);
      throw error;
    } finally {
      if (sql.inTransaction) sql.run("ROLLBACK");
      endChanges(shared, ledger.changedSlots);
    }
  }
}
