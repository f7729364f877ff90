import type { AccountUsage } from "../../src/base/model.js";

/** What the whole store holds, and the room that is left. */
export interface Space extends AccountUsage {
  /** With old versions and uploaded parts. */
  storedBytes: number;
  garbageFiles: number;
  diskBytes: number;
  /** Without the reserve. */
  freeBytes: number;
}

/** What is known of damage, and of the search for it. */
export interface Integrity {
  /** What is damaged now, as far as is known. */
  damaged: number;
  /** Findings since the server's start, and how many of them it has mended. */
  found: number;
  mended: number;
  /** Bodies of an older format, whose ranges cannot be checked until the scrub has read them. */
  uncheckedBodies: number;
  lastPass?: { started: number; ended: number };
  /** The pass that has begun, and the bytes that it has read. */
  pass?: { started: number; bytes: number };
  holdsDataSince?: number;
}

/** Reads everything that is stored, to find damage before a client does. */
export interface Scrub {
  integrity(): Integrity;
  /** Goes on with the pass for about so many bytes, or begins one. Resolves with the bytes that it took. */
  step(bytes: number): Promise<{ bytes: number; ended: boolean }>;
  /** Keeps the place for the next server. Not while a step runs. */
  pause(): Promise<void>;
}

export interface Upkeep {
  /** Rejects when the storage cannot serve. */
  checkHealth(): Promise<void>;
  /** Only where it takes no listing. */
  measureSpace?(): Promise<Space>;
  /** Where changes queue: tells `watcher` how many of this thread's wait to be synced, whenever that changes. */
  watchCommits?(watcher: (waiting: number) => void): void;
  /** Where the bytes are on our own disk. */
  readonly scrub?: Scrub;
  close(): Promise<void>;
}
