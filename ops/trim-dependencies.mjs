// For the image: removes from node_modules what this Node, with glibc on this processor, never loads.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";

const { platform, arch, versions } = process;

const remove = (path) => rmSync(join("node_modules", path), { recursive: true });

function keepOnly(folder, wanted) {
  const names = readdirSync(join("node_modules", folder));
  if (!names.includes(wanted)) throw new Error(`${folder} has no ${wanted}, so the image would not work here.`);
  for (const name of names) if (name !== wanted) remove(join(folder, name));
}

keepOnly("uws-pack/dist/bin", `uws_${platform}_${arch}_${versions.modules}.node`);
keepOnly("better-sqlite3/prebuilds", `${platform}-${arch}.node`);
// SQLite's C source.
remove("better-sqlite3/deps");
// The binding for Node 20.
remove("@photostructure");

// npm 10 installs a package for musl beside the one for glibc.
for (const scope of ["@napi-rs", "@node-rs"]) {
  for (const name of readdirSync(join("node_modules", scope))) if (name.endsWith("-musl")) remove(join(scope, name));
}
