/** What a data folder knows of its catalog outside that catalog, so that a lost, foreign or older one shows. */
import {
  closeSync,
  constants,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { crc32c } from "../../src/base/digests.js";
import { hasCode } from "../../src/base/errors.js";

/** An empty folder among the bodies, so that it goes wherever they go. Its name says all. */
export interface Mark {
  store: string;
  /** `cistern.db` had this many commits without its log. */
  commits: number;
}

const MARK = /^store-([0-9a-f]{32})-(\d+)$/;
const WITNESS_BYTES = 96;

const markPath = (root: string, { store, commits }: Mark): string => join(root, "blobs", `store-${store}-${commits}`);

function unlessAbsent<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, "ENOENT")) return undefined;
    throw error;
  }
}

/** The newest first. There are several where one folder was copied over another. */
export function readMarks(root: string): Mark[] {
  const names = unlessAbsent(() => readdirSync(join(root, "blobs"))) ?? [];
  const marks = names.flatMap((name) => {
    const [, store, commits] = MARK.exec(name) ?? [];
    return store ? [{ store, commits: Number(commits) }] : [];
  });
  return marks.sort((left, right) => right.commits - left.commits);
}

/** Leaves this mark and no other. The caller syncs `blobs` if the mark must not lag. */
export function writeMark(root: string, mark: Mark): void {
  const path = markPath(root, mark);
  const [newest, ...others] = readMarks(root).map((old) => markPath(root, old));
  for (const other of others) rmSync(other, { recursive: true });
  if (newest === undefined) mkdirSync(path);
  else if (newest !== path) renameSync(newest, path);
}

/** Written after each commit and never synced, so it may lag behind the catalog but is never ahead of a whole one. */
export interface Witness {
  store: string;
  commits: number;
  /** The inode of the file that the server locked. */
  lock: string;
}

export const witnessPath = (root: string): string => join(root, "witness");

export const lockPath = (root: string): string => join(root, "lock");

export const inodeOf = (path: string): string =>
  String(statSync(path, { bigint: true, throwIfNoEntry: false })?.ino ?? "none");

/** One that is damaged, or caught in the middle of a write, counts as none. */
export function readWitness(root: string): Witness | undefined {
  const text = unlessAbsent(() => readFileSync(witnessPath(root), "latin1")) ?? "";
  const [, body = "", store = "", commits, lock = "", sum] = /^((\w+) (\d+) (\w+)) (\d+)/.exec(text) ?? [];
  return Number(sum) === crc32c(body) ? { store, commits: Number(commits), lock } : undefined;
}

export function writeWitness(root: string, { store, commits, lock }: Witness): void {
  const body = `${store} ${commits} ${lock}`;
  // In place and at one length, which needs no room on a full disk.
  const descriptor = openSync(witnessPath(root), constants.O_WRONLY | constants.O_CREAT, 0o600);
  try {
    writeSync(descriptor, `${`${body} ${crc32c(body)}`.padEnd(WITNESS_BYTES - 1)}\n`, 0);
  } finally {
    closeSync(descriptor);
  }
}
