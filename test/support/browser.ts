import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const PROGRAM_NAMES = ["chromium", "chromium-browser", "google-chrome"];

/** Keeps the browser from calling anything but the pages under test. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** A headless Chromium from PATH, with an empty profile. The caller closes it. */
export function launchBrowser() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = PROGRAM_NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!executablePath) throw new Error("chromium is not on PATH. Install it, on Debian with `apt install chromium`.");
  return chromium.launch({ executablePath, args: FLAGS });
}
