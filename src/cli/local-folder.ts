/** What the commands that work on a data folder share. */
import type { Progress } from "../../drivers/fs/maintenance/source.js";
import { currentDriver } from "../config/current-driver.js";
import { type Flags, loadConfig } from "../config/sources.js";

const PROGRESS_EVERY_MS = 2000;
const UNITS = ["bytes", "KiB", "MiB", "GiB", "TiB"];

export async function localFolder(command: string, flags: Flags): Promise<string> {
  const config = await loadConfig(flags, process.env);
  const { type } = currentDriver(config);
  if (type === "fs") return config.data;
  throw new Error(`${command} does not apply to the ${type} driver: use the tools of the storage behind it.`);
}

export function sizeText(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power && 1)} ${UNITS[power]}`;
}

/** Prints to stderr a line for each step, and more while a step lasts. */
export function progressPrinter(): (progress: Progress) => void {
  let last = { step: "", at: 0 };
  return ({ step, amount }) => {
    const at = performance.now();
    if (step === last.step && at - last.at < PROGRESS_EVERY_MS) return;
    last = { step, at };
    console.error(amount ? `${step}: ${sizeText(amount.done)} of ${sizeText(amount.total)}` : step);
  };
}
