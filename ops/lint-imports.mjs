// Holds the arrows of docs/architecture.md. Biome sees only the text of an import, not the folder that it leads to.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

const DRIVER = ["drivers/driver", "drivers/usage"];
const API = ["src/http", "src/store", "src/access", ...DRIVER];
const APIS = ["src/s3", "src/cloudfiles", "src/cdn", "src/admin"];
const SERVER = [...APIS, ...API, "src/jobs", "src/metrics", "src/config", "drivers"];

/** What each folder may import, beside itself and src/base. */
const MAY_IMPORT = {
  "src/base": [],
  "src/http": [],
  "src/s3": API,
  "src/cloudfiles": API,
  "src/cdn": API,
  "src/admin": [...API, "src/config/schema", "src/metrics"],
  "src/jobs": ["src/store", ...DRIVER],
  "src/store": ["src/access", ...DRIVER],
  "src/access": DRIVER,
  "src/metrics": ["src/http", ...DRIVER],
  "src/config": ["src/http", "drivers"],
  "src/server": SERVER,
  "src/cli": [...SERVER, "src/server", "workers", "bench"],
  "src/index": [...SERVER, "src/server"],
  "src/console": ["src/admin/console/protocol"],
  drivers: ["workers"],
  workers: [],
  bench: ["drivers", "workers"],
};

const IMPORT = /^(?:import|export)\b([^";]*)"([^"]+)";|\bimport\("([^"]+)"\)/gm;

const withoutEnding = (path) => path.replace(/\.c?[jt]sx?$/, "");
const isIn = (path, place) => `${withoutEnding(path)}/`.startsWith(`${place}/`);

function packageFault(folder, source, names) {
  const isServer = /^node:https?$/.test(source) && /Server/.test(names);
  if (folder !== "src/http" && (isServer || /^(?:uWebSockets\.js|uws-pack)$/.test(source)))
    return "only src/http runs an HTTP server";
  return folder === "src/console" && source.startsWith("node:") ? "the console runs in a browser" : undefined;
}

function faultOf(file, source, names) {
  const folder = Object.keys(MAY_IMPORT).find((place) => isIn(file, place));
  if (!folder) return "its folder has no row in the table of imports";
  if (!source.startsWith(".")) return packageFault(folder, source, names);
  const allowed = [...new Set([folder, "src/base", ...MAY_IMPORT[folder]])];
  const target = posix.join(posix.dirname(file), source);
  return allowed.some((place) => isIn(target, place)) ? undefined : `${folder} imports only ${allowed.join(", ")}`;
}

for (const top of ["src", "drivers", "workers", "bench"]) {
  for (const name of readdirSync(top, { recursive: true }).filter((entry) => /\.c?tsx?$/.test(entry))) {
    const file = `${top}/${name.replaceAll("\\", "/")}`;
    for (const [, names = "", named, source = named] of readFileSync(file, "utf8").matchAll(IMPORT)) {
      const fault = faultOf(file, source, names);
      if (!fault) continue;
      console.log(`${file} imports ${source}, but ${fault}.`);
      process.exitCode = 1;
    }
  }
}
