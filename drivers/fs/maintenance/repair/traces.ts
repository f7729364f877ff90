import { join } from "node:path";
import {
  inodeOf,
  lockPath,
  type Mark,
  witnessPath,
  writeMark,
  writeWitness,
} from "../../../../workers/catalog/marks.js";
import { giveToOwner, syncFolder } from "../../../../workers/disk.js";

/** Makes the folder vouch for a catalog that has these commits on disk, without its log. The caller has the lock. */
export async function settleTraces(root: string, { store, commits }: Mark): Promise<void> {
  writeWitness(root, { store, commits, lock: inodeOf(lockPath(root)) });
  giveToOwner(witnessPath(root), root);
  writeMark(root, { store, commits });
  await syncFolder(join(root, "blobs"));
  await syncFolder(root);
}
