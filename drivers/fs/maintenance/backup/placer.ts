/** Gets each body's file into a backup, the cheapest way that is safe. */
import type { BigIntStats } from "node:fs";
import type { Fault } from "../../../../workers/catalog/damage.js";
import { blobPath, isBlobName } from "../../../../workers/catalog/format.js";
import { removeFile } from "../../../../workers/disk.js";
import {
  copyIfReadable,
  copyVerified,
  type FilePiece,
  findFault,
  isSameFile,
  statOf,
  syncFile,
  tryLink,
} from "./body-files.js";
import type { Previous } from "./previous.js";
import type { Share } from "./share.js";

export interface Places {
  root: string;
  target: string;
  /** The backups to draw on, the newest first. Links go to that one. */
  earlier: string[];
  /** Those of them that are to be removed afterwards. */
  leaving: string[];
}

export interface Placement {
  way: "linked" | "reverified" | "resumed" | "copied" | "lost";
  /** What is wrong with the store's file. Unless it is lost, the backup has an intact one all the same. */
  fault?: Fault;
}

export interface PlacerParts extends Places {
  previous: Previous | undefined;
  share: Share;
  onNotice(line: string): void;
}

export class Placer {
  private hasToldOfLinks = false;

  constructor(private readonly parts: PlacerParts) {}

  async place(piece: FilePiece, buffer: Buffer): Promise<Placement> {
    const { root, previous, share } = this.parts;
    if (!isBlobName(piece.file)) return { way: "lost", fault: await findFault(root, piece, buffer) };
    const live = statOf(blobPath(root, piece.file));
    const way = (await this.resume(piece, live, buffer)) ?? (await this.link(piece, live, buffer));
    if (!way) return this.copy(piece, buffer);
    // Reading every file of the store is the scrub's job. One that has its turn or looks wrong is read now.
    const isPassed = !share.has(piece.file) && previous?.isUnchanged(piece, live);
    return { way, fault: isPassed ? undefined : await findFault(root, piece, buffer) };
  }

  /** Keeps what an interrupted run has copied, if it is whole. */
  private async resume(
    piece: FilePiece,
    live: BigIntStats | undefined,
    buffer: Buffer,
  ): Promise<"resumed" | undefined> {
    const { target, previous } = this.parts;
    const path = blobPath(target, piece.file);
    const stats = statOf(path);
    if (!stats) return undefined;
    const isLink =
      isSameFile(stats, live) || (previous && isSameFile(stats, statOf(blobPath(previous.root, piece.file))));
    if (isLink || (await findFault(target, piece, buffer))) return void (await removeFile(path));
    await syncFile(path);
    return "resumed";
  }

  private async link(
    piece: FilePiece,
    live: BigIntStats | undefined,
    buffer: Buffer,
  ): Promise<"linked" | "reverified" | undefined> {
    const { target, previous, share, onNotice } = this.parts;
    if (!previous) return undefined;
    const from = blobPath(previous.root, piece.file);
    const stats = statOf(from);
    // A store that was restored by moving a backup into place has the very files of the other backups.
    if (!stats?.isFile() || isSameFile(stats, live)) return undefined;
    const isTrusted = !share.has(piece.file) && previous.vouchesFor(piece, stats) && !this.replacesCopy(piece, stats);
    const fault = isTrusted ? undefined : await findFault(previous.root, piece, buffer);
    if (fault) return void onNotice(`not linked: ${fault.message}, in every backup that shares it`);
    if (tryLink(from, blobPath(target, piece.file))) return isTrusted ? "linked" : "reverified";
    if (!this.hasToldOfLinks) onNotice(`not linked: files of ${previous.root} cannot be linked here, and are copied`);
    this.hasToldOfLinks = true;
    return undefined;
  }

  /** Whether a backup that is to go has a copy of its own, which might be the last intact one. */
  private replacesCopy({ file }: FilePiece, stats: BigIntStats): boolean {
    return this.parts.leaving.some((backup) => {
      const other = statOf(blobPath(backup, file));
      return other !== undefined && !isSameFile(other, stats);
    });
  }

  private async copy(piece: FilePiece, buffer: Buffer): Promise<Placement> {
    const { root, target, earlier } = this.parts;
    const fault = await copyVerified({ from: root, to: target }, piece, buffer);
    if (!fault) return { way: "copied" };
    for (const from of earlier) {
      if (!(await copyVerified({ from, to: target }, piece, buffer))) return { way: "copied", fault };
    }
    // Its other blocks can still be read, and it may be only its checksums that are wrong.
    await copyIfReadable(blobPath(root, piece.file), blobPath(target, piece.file));
    return { way: "lost", fault };
  }
}
