import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const CHECKOUT = fileURLToPath(new URL("../../..", import.meta.url));

const git = (...args: string[]): string => execFileSync("git", args, { cwd: CHECKOUT, encoding: "utf8" }).trim();

function usualRef(): string {
  return git("status", "--porcelain") ? "HEAD" : git("merge-base", "HEAD", "main");
}

/** Builds a commit in `folder` with this checkout's dependencies, and gives its dist folder. */
export function buildBaseline(folder: string, ref = usualRef()): string {
  const commit = git("rev-parse", "--verify", "--end-of-options", `${ref}^{commit}`);
  console.error(`Building the baseline: ${git("log", "-1", "--format=%h %s", commit)}`);
  git("archive", "--output", join(folder, "source.tar"), commit);
  execFileSync("tar", ["-xf", "source.tar"], { cwd: folder });
  symlinkSync(join(CHECKOUT, "node_modules"), join(folder, "node_modules"));
  execFileSync(process.execPath, ["ops/build.mjs"], { cwd: folder, stdio: "inherit" });
  return join(folder, "dist");
}
