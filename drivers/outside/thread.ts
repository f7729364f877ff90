// The thread in which an outside module lives.
import { createRequire } from "node:module";
import { isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { format } from "node:util";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../src/base/errors.js";
import type { Logger } from "../callback/api.js";
import type { CallRequest, HostMessage, OutsideSpec } from "./protocol.js";
import { failCurrentCall, type Instance, serveCall } from "./serve-call.js";

const spec: OutsideSpec = workerData;
const tell = (message: HostMessage): void => parentPort?.postMessage(message);
const at =
  (level: keyof Logger) =>
  (...parts: unknown[]) =>
    tell({ kind: "log", level, message: format(...parts) });
const logger: Logger = { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
let ready = false;

function onThrow(error: unknown): void {
  if (!ready) tell({ kind: "failed", reason: messageOf(error).split("\n")[0] ?? "" });
  else if (!failCurrentCall(error)) logger.error(format("The driver module threw outside any request:", error));
}

/** Looks from the working directory. A package that only `import` can find is looked for beside Cistern. */
function locate(name: string): string {
  try {
    return pathToFileURL(createRequire(resolve("index.js")).resolve(name)).href;
  } catch (error) {
    if (name.startsWith(".") || isAbsolute(name)) throw error;
    return name;
  }
}

async function create(): Promise<Instance> {
  const loaded = await import(locate(spec.module));
  const exported = loaded.createDriver ? loaded : loaded.default;
  if (typeof exported?.createDriver !== "function") throw new Error("it does not export createDriver");
  let returned: Instance | undefined;
  const given = await new Promise<Instance | undefined>((done) => {
    returned = exported.createDriver({ ...spec.option, logger }, done);
  });
  const instance = given ?? (await returned);
  if (typeof instance?.container_list !== "function") throw new Error("its driver has no container_list");
  return instance;
}

process.on("uncaughtException", onThrow).on("unhandledRejection", onThrow);

const created = create();
parentPort?.on("message", async (control: MessagePort) => {
  const instance = await created;
  control.on("message", (request: CallRequest) => serveCall(instance, request, logger));
});
created.then(() => {
  ready = true;
  tell({ kind: "ready" });
}, onThrow);
