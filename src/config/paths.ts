import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { hasPlaceholder, NOT_EXPANDED, unquoted } from "./spelling.js";

/** A server on a driver module keeps only its root key in the data folder. */
const STORE_FILES = ["cistern.db", "root-key.json"];

function asMeant(typed: string): string {
  const path = unquoted(typed) || typed;
  return /^~(?:$|\/)/.test(path) ? join(homedir(), path.slice(1)) : path;
}

/** Without quotes and with `~` expanded, unless a file has that very name. */
export function meantFile(typed: string): string {
  return existsSync(typed) ? typed : asMeant(typed);
}

/** Like `meantFile`, and absolute. A store at the literal path stays in use: to move on would look like lost data. */
export function meantDataFolder(setting: string, typed: string, warnings: string[]): string {
  const [literal, meant] = [resolve(typed), resolve(asMeant(typed))];
  if (literal !== meant && STORE_FILES.some((name) => existsSync(join(literal, name)))) {
    warnings.push(`${setting} is taken literally, because a store lies at ${literal}. To use ${meant}, move it there.`);
    return literal;
  }
  if (hasPlaceholder(typed)) warnings.push(`${setting} ${NOT_EXPANDED}: the folder is ${meant}`);
  else if (asMeant(typed).startsWith("~")) warnings.push(`Only ~/ is expanded in ${setting}: the folder is ${meant}`);
  return meant;
}
