import { fork } from "node:child_process";
import { once } from "node:events";
import { rm } from "node:fs/promises";
import { ROOT_KEY, scratchFolder } from "../../support/server.js";

export async function startMeasured(settings = {}, execArgv: string[] = []) {
  const data = await scratchFolder();
  const all = {
    data,
    port: 0,
    threads: 2,
    keyID: ROOT_KEY.id,
    secretID: ROOT_KEY.secret,
    logLevel: "warn",
    ...settings,
  };
  const child = fork(new URL("serve.mjs", import.meta.url), [JSON.stringify(all)], { execArgv, silent: true });
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (log = (log + text).slice(-3000)));
  const exited = once(child, "exit");
  const next = async () => {
    const died = exited.then(() => Promise.reject(new Error(`The server ended: ${log}`)));
    return (await Promise.race([once(child, "message"), died]))[0];
  };
  return {
    addresses: await next(),
    log: () => log,
    /** Resident bytes, now and at their highest. */
    memory() {
      child.send("memory", () => {});
      return next();
    },
    async close() {
      child.kill("SIGKILL");
      await exited;
      await rm(data, { recursive: true, force: true });
    },
  };
}
