import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

/** The FS driver and its commands, from a build. They run in this process, which keeps a round cheap. */
export async function loadProduct(dist: string) {
  const load = (path: string) => import(pathToFileURL(resolve(dist, path)).href);
  const { startDriverHost } = await load("drivers/host.js");
  const { openDriver } = await load("drivers/open.js");
  const { checkFolder } = await load("drivers/fs/maintenance/check.js");
  const { repairFolder } = await load("drivers/fs/maintenance/repair/repair.js");

  async function command(run: (options: object) => Promise<any>) {
    const [damage, outcomes] = [[] as string[], [] as string[]];
    const totals = await run({
      reclaim: true,
      onProgress() {},
      onStray() {},
      onDamage: (text) => damage.push(text),
      onOutcome: (outcome, text) => outcomes.push(`${outcome}: ${text}`),
    });
    return { ...totals, damage, outcomes };
  }

  return {
    async start(root: string) {
      const findings: any[] = [];
      const error = (fields, message) => message === "Found damage" && findings.push(fields);
      const log = { error, warn() {}, info() {}, debug() {} };
      const host = await startDriverHost({ type: "fs", option: { root, reserveBytes: 0, cacheBytes: 2 ** 20 } }, log);
      const driver = await openDriver(host.link().link, log).catch(async (cause) => {
        await host.close();
        throw cause;
      });
      return { driver, findings, stop: () => driver.close().finally(() => host.close()) };
    },
    check: (root: string) => command((options) => checkFolder(root, options)),
    repair: (root: string, backup: string) => command((options) => repairFolder(root, backup, options)),
  };
}

export type Product = Awaited<ReturnType<typeof loadProduct>>;

const CHECKS = {
  "workers/catalog/sums.js": [/export function findBadBlock\(.*\) \{/, "$& return undefined;"],
  "workers/catalog/seals.js": [/export function fitsSeal\(.*\) \{/, "$& return true;"],
} as const;

/** A copy of the build in `folder`, in which every block and every row passes. */
export function copyWithoutChecks(folder: string) {
  const dist = join(folder, "dist");
  cpSync("dist", dist, { recursive: true });
  cpSync("package.json", join(folder, "package.json"));
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  for (const [file, [start, patched]] of Object.entries(CHECKS)) {
    const text = readFileSync(join(dist, file), "utf8");
    if (!start.test(text)) throw new Error(`${file} no longer has ${start}.`);
    writeFileSync(join(dist, file), text.replace(start, patched));
  }
  return dist;
}
