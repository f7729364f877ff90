import { randomUUID } from "node:crypto";
import { StoreError } from "../../src/base/errors.js";
import { NULL_VERSION } from "../../src/base/model.js";
import type { VersionRow } from "./rows.js";

/** An ID starts with its row's `seq`, so a listing can go on from a version that has been deleted since. */
const idOf = (seq: number): string => `v${seq.toString(16).padStart(15, "0")}`;

/** The random end keeps it apart from the IDs of other stores, and of this one before a restore. */
export function newVersionId(seq: number): string {
  const random = randomUUID();
  return idOf(seq) + random.slice(0, 4) + random.slice(-12);
}

export function versionIdOf({ seq, versioned, vid }: Pick<VersionRow, "seq" | "versioned" | "vid">): string {
  return versioned ? (vid ?? idOf(seq)) : NULL_VERSION;
}

export function seqOf(versionId: string): number {
  if (!/^v[0-9a-f]{15}(?:[0-9a-f]{16})?$/.test(versionId))
    throw new StoreError("InvalidArgument", "The version ID is not one of this server's.");
  return Number.parseInt(versionId.slice(1, 16), 16);
}
