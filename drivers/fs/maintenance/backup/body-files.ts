/** The ways in which one file gets into a backup. None writes to a file that exists, since backups share them. */
import { type BigIntStats, constants, linkSync, statSync } from "node:fs";
import { copyFile, open, opendir } from "node:fs/promises";
import { hasCode } from "../../../../src/base/errors.js";
import { Fault } from "../../../../workers/catalog/damage.js";
import { readPiece, UNREADABLE } from "../../../../workers/catalog/file-reader.js";
import { BLOB_FOLDERS, blobFolder, blobPath, isBlobName } from "../../../../workers/catalog/format.js";
import type { Piece } from "../../../../workers/catalog/pieces.js";
import { removeFile } from "../../../../workers/disk.js";

export type FilePiece = Piece & { file: string };

const UNLINKABLE = [...UNREADABLE, "EXDEV", "EPERM", "EMLINK", "ENOTSUP", "ENOSYS"];

export function statOf(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if (hasCode(error, ...UNREADABLE)) return undefined;
    throw error;
  }
}

export const isSameFile = (left: BigIntStats, right: BigIntStats | undefined): boolean =>
  left.ino === right?.ino && left.dev === right.dev;

export async function syncFile(path: string): Promise<void> {
  // Windows syncs only what is open for writing; elsewhere the file may be read-only.
  const file = await open(path, process.platform === "win32" ? "r+" : "r");
  await file.sync().finally(() => file.close());
}

function asFault(error: unknown): Fault {
  if (error instanceof Fault) return error;
  throw error;
}

/** Reads all of a piece in `root`, and gives what is wrong with it. */
export async function findFault(root: string, piece: Piece, buffer: Buffer): Promise<Fault | undefined> {
  try {
    for await (const _chunk of readPiece(root, piece, buffer));
    return undefined;
  } catch (error) {
    return asFault(error);
  }
}

/** Leaves a synced copy, or no file and the reason. */
export async function copyVerified(
  { from, to }: { from: string; to: string },
  piece: FilePiece,
  buffer: Buffer,
): Promise<Fault | undefined> {
  const path = blobPath(to, piece.file);
  const file = await open(path, "wx", 0o600);
  let fault: Fault | undefined;
  try {
    for await (const chunk of readPiece(from, piece, buffer)) await file.appendFile(chunk);
    await file.sync();
  } catch (error) {
    fault = asFault(error);
  } finally {
    await file.close();
  }
  if (fault) await removeFile(path);
  return fault;
}

/** Keeps the mode. */
export async function copyAsItIs(from: string, to: string): Promise<void> {
  await copyFile(from, to, constants.COPYFILE_EXCL);
  await syncFile(to);
}

/** For a file that cannot be verified. False if it cannot even be read. */
export async function copyIfReadable(from: string, to: string): Promise<boolean> {
  try {
    await copyFile(from, to, constants.COPYFILE_EXCL);
  } catch (error) {
    if (hasCode(error, ...UNREADABLE)) return false;
    throw error;
  }
  await syncFile(to);
  return true;
}

/** False if the file is gone, or the file system cannot link the two. */
export function tryLink(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch (error) {
    if (hasCode(error, ...UNLINKABLE)) return false;
    throw error;
  }
}

/** The names of the bodies that lie in a data folder, whatever its catalog says. */
export async function* filesIn(root: string): AsyncGenerator<string> {
  for (const folder of BLOB_FOLDERS.filter((name) => statOf(blobFolder(root, name))?.isDirectory())) {
    for await (const { name } of await opendir(blobFolder(root, folder))) {
      if (isBlobName(name) && name.startsWith(folder)) yield name;
    }
  }
}
