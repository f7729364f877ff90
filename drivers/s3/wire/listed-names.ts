import { compareNames, rolledUp } from "../../../src/base/names.js";
import type { ListQuery } from "../../driver.js";

const LAST_CHARACTER = "\u{10ffff}";

/** A name from a listing. Some backends write a space as `+`. */
export function decodeName(name: string | undefined, encoding: string | undefined): string {
  return encoding === "url" ? decodeURIComponent((name ?? "").replaceAll("+", " ")) : (name ?? "");
}

interface Folders {
  /** The common prefix that a name is rolled up into. */
  folderOf(name: string): string | undefined;
  /** The marker from which a listing goes on after a name. */
  resume(name: string): string;
}

export function foldersOf({ prefix, delimiter }: ListQuery): Folders {
  const folderOf = (name: string): string | undefined =>
    name.startsWith(prefix) ? rolledUp(name, prefix, delimiter) : undefined;
  // Backends differ on whether a marker inside a common prefix repeats it, so we step past it ourselves.
  const resume = (name: string): string => {
    const folder = folderOf(name);
    return folder !== undefined && compareNames(folder + LAST_CHARACTER, name) > 0 ? folder + LAST_CHARACTER : name;
  };
  return { folderOf, resume };
}
