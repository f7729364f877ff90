import { readdir, realpath } from "node:fs/promises";
import { basename, dirname, join, sep } from "node:path";
import { hasCode } from "../../../src/base/errors.js";

/** Follows links in as much of the absolute `path` as exists. */
async function realLocation(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (!hasCode(error, "ENOENT") || dirname(path) === path) throw error;
    return join(await realLocation(dirname(path)), basename(path));
  }
}

export async function requireFreeTarget(root: string, target: string): Promise<void> {
  if (`${await realLocation(target)}${sep}`.startsWith(join(await realpath(root), sep))) {
    throw new Error(`The target ${target} lies inside the data folder.`);
  }
  const entries = await readdir(target).catch((error: unknown) => {
    if (hasCode(error, "ENOENT")) return [];
    throw hasCode(error, "ENOTDIR") ? new Error(`The target ${target} is not a folder.`) : error;
  });
  // The top of a fresh ext4 volume counts as empty.
  if (entries.some((name) => name !== "lost+found")) throw new Error(`The target ${target} is not empty.`);
}
