import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { BACKEND } from "./backend.js";
import { sdk } from "./s3.js";
import { startTestServer } from "./server.js";

/** A server on the FS driver in `root`, or on Ceph in that project. The data outlives it. `url` and `s3` change with each restart. */
export async function startRestartable(root: string, firstOptions = {}) {
  const start = (option) =>
    startTestServer({
      data: root,
      ...(BACKEND !== "ceph" && {
        drivers: [{ local: { type: "fs", option: { root, ...option } } }],
        current_driver: "local",
      }),
    });
  let running = await start(firstOptions);
  return {
    get url() {
      return running.url;
    },
    get s3() {
      return sdk(running.url);
    },
    async restart(driverOptions = {}) {
      await running.close();
      running = await start(driverOptions);
    },
    close: () => running.close(),
  };
}

/** The files under `root` that hold objects' bytes: all that are not empty and lie below the top level. */
export async function bodyFiles(root: string) {
  const nested = (await readdir(root, { recursive: true })).filter((name) => name.includes("/"));
  const found = await Promise.all(nested.map((name) => stat(join(root, name)).catch(() => undefined)));
  return nested.filter((_, index) => found[index]?.isFile() && found[index].size > 0).sort();
}

export type Restartable = Awaited<ReturnType<typeof startRestartable>>;
