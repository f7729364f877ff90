// A stand-in for the Dockerfile's base image, so that the tests need no registry of images.
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { cp, mkdir, mkdtemp, rename, rm, symlink } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const CACHE = join(homedir(), ".cache/cistern-tests");
/** What the official slim image leaves out too. */
const UNWANTED = ["var/cache/apt", "var/lib/apt/lists", "usr/share/doc", "usr/share/locale", "usr/share/man"];

/** Keeps the environment, in which apt and npm may find their settings. What `npm run` adds names this checkout. */
export async function runOnHost(program: string, ...args: string[]) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(?!config_registry)/.test(name));
  const { stdout } = await promisify(execFile)(program, args, { env: Object.fromEntries(inherited) }).catch((error) => {
    if (error.code === "ENOENT") throw new Error(`${program} is missing: .ci/run installs it`);
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout.trim();
}

async function debianMirror() {
  const sources = await runOnHost("apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)");
  const mirror = /^bookworm (\S+)/m.exec(sources)?.[1];
  if (!mirror) throw new Error("apt has no source for Debian 12, from which the base image is made");
  return mirror;
}

async function addNode(root: string, version: string, downloads: string) {
  const node = `node-linux-${process.arch}`;
  await runOnHost("npm", "install", "--prefix", downloads, "--ignore-scripts", `${node}@${version}`, "npm@10");
  const local = join(root, "usr/local");
  await cp(join(downloads, "node_modules", node, "bin/node"), join(local, "bin/node"));
  await mkdir(join(local, "lib/node_modules"));
  await rename(join(downloads, "node_modules/npm"), join(local, "lib/node_modules/npm"));
  await symlink("../lib/node_modules/npm/bin/npm-cli.js", join(local, "bin/npm"));
  await runOnHost("chroot", root, "/usr/sbin/useradd", "--uid", "1000", "--user-group", "--create-home", "node");
}

/** The files of an image such as node:22-bookworm-slim. They are kept between runs. */
export async function baseImageRoot(image: string) {
  const [, version] = /^node:(\d+)-bookworm-slim$/.exec(image) ?? [];
  if (!version) throw new Error(`The tests cannot make a stand-in for ${image}`);
  const cached = join(CACHE, image.replace(":", "-"));
  if (existsSync(cached)) return cached;

  await mkdir(CACHE, { recursive: true });
  const unfinished = await mkdtemp(`${cached}-`);
  try {
    const root = join(unfinished, "root");
    await runOnHost("debootstrap", "--variant=minbase", "bookworm", root, await debianMirror());
    for (const path of UNWANTED) await rm(join(root, path), { recursive: true, force: true });
    await addNode(root, version, join(unfinished, "downloads"));
    await rename(root, cached);
  } finally {
    // A debootstrap that was cut short may have left /proc mounted.
    await runOnHost("rm", "-rf", "--one-file-system", unfinished);
  }
  return cached;
}
