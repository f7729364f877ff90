import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const SOURCE = "src/console";
const OUTPUT = "dist/console";

/** The bundle holds other projects' code, and their licences ask to go with it. */
function licencesOf(inputs) {
  const folders = new Set(inputs.flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  return [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), "utf8") : ""}`;
  });
}

export async function buildConsole() {
  const { metafile } = await build({
    entryPoints: [join(SOURCE, "main.tsx")],
    outdir: OUTPUT,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    metafile: true,
  });
  for (const name of ["index.html", "icon.svg"]) copyFileSync(join(SOURCE, name), join(OUTPUT, name));
  writeFileSync(join(OUTPUT, "licenses.txt"), licencesOf(Object.keys(metafile.inputs)).join(`\n${"-".repeat(80)}\n`));
}
