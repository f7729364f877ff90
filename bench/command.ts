import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { constants, cpus, homedir, totalmem } from "node:os";
import { join, resolve } from "node:path";
import { messageOf } from "../src/base/errors.js";
import { readBytes } from "../src/base/quantities.js";

/** Exits through `process.exit` on every path, so that the handlers that remove servers and folders run. */
export async function runCommand(main: () => Promise<void>): Promise<never> {
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
  try {
    await main();
  } catch (error) {
    console.error(`The benchmark failed. ${messageOf(error)}`);
    process.exit(1);
  }
  process.exit(0);
}

/** A shell leaves the `~` in `--dir=~/disk` alone. */
export function folderAt(path: string): string {
  return resolve(/^~(?:$|\/)/.test(path) && !existsSync(path) ? join(homedir(), path.slice(1)) : path);
}

export function scratchFolder(parent: string): string {
  const folder = mkdtempSync(join(folderAt(parent), "cistern-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

export function parseCount(option: string, text: string, least = 1): number {
  if (!/^\d+$/.test(text) || Number(text) < least) {
    throw new Error(`--${option} takes a whole number from ${least} up, not "${text}".`);
  }
  return Number(text);
}

export function parseSize(option: string, text: string): number {
  const size = readBytes(text);
  if (!(size > 0)) throw new Error(`--${option} takes a size such as 64KiB, 100MiB or 5GiB, not "${text}".`);
  return size;
}

export function choose<Choice>(option: string, name: string, choices: Record<string, Choice>): Choice {
  const [, choice] = Object.entries(choices).find(([known]) => known.toLowerCase() === name.toLowerCase()) ?? [];
  if (choice === undefined) throw new Error(`--${option} takes ${Object.keys(choices).join(" or ")}, not "${name}".`);
  return choice;
}

export function describeMachine(): string {
  const memory = (totalmem() / 2 ** 30).toFixed(0);
  return `${cpus().length} x ${cpus()[0]?.model}, ${memory} GiB, Node ${process.version}`;
}
