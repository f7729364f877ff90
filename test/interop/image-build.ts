import { existsSync } from "node:fs";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { baseImageRoot, runOnHost } from "./image-base.js";

const DOCKERFILE = "ops/Dockerfile";
const TAG = "cistern";

/** Lends the build this machine's npm settings and cache, which stay out of the image. */
async function npmMounts() {
  const setting = (name: string) => runOnHost("npm", "config", "get", name);
  const authorities = await setting("cafile");
  const mounts = [
    [await setting("globalconfig"), "/usr/local/etc/npmrc:ro"],
    [await setting("userconfig"), "/root/.npmrc:ro"],
    [authorities, `${authorities}:ro`],
    [await setting("cache"), "/root/.npm"],
  ];
  return mounts.filter(([source]) => existsSync(source)).map((mount) => `--volume=${mount.join(":")}`);
}

/** Builds the image with buildah, whose whole store is in `folder`. */
export async function buildImage(folder: string) {
  await mkdir(folder);
  const store = ["--storage-driver=vfs", `--root=${join(folder, "root")}`, `--runroot=${join(folder, "run")}`];
  const buildah = (...args: string[]) => runOnHost("buildah", ...store, ...args);

  for (const base of new Set((await readFile(DOCKERFILE, "utf8")).match(/(?<=^FROM )\S+/gm))) {
    const empty = await buildah("from", "scratch");
    await buildah("add", "--quiet", empty, await baseImageRoot(base), "/");
    await buildah("config", "--env=PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", empty);
    await buildah("commit", "--quiet", "--rm", "--format=docker", empty, base);
  }

  // Only Docker's format has a place for the health check.
  const options = ["--isolation=chroot", "--pull-never", "--format=docker", ...(await npmMounts())];
  await buildah("build", ...options, "--file", DOCKERFILE, "--tag", TAG, ".");

  /** As in Docker, each container gets a volume of its own, which starts as a copy of the image's folder. */
  async function newContainer(env: Record<string, string>, mounts: Record<string, string>) {
    const container = await buildah("from", "--pull-never", TAG);
    return {
      files: await buildah("mount", container),
      /** buildah's arguments up to a command, which gets the image's user and environment. */
      runArguments: [
        ...store,
        "run",
        "--isolation=chroot",
        ...Object.entries(env).map(([name, value]) => `--env=${name}=${value}`),
        ...Object.entries(mounts).map(([target, source]) => `--volume=${source}:${target}`),
        container,
        "--",
      ],
      remove: () => buildah("rm", container),
    };
  }
  return { config: JSON.parse(await buildah("inspect", "--type=image", TAG)).Docker.config, newContainer };
}
