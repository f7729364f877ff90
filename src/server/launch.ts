import { setTimeout as sleep } from "node:timers/promises";
import { startDriverHost } from "../../drivers/host.js";
import { createFailureTable } from "../admin/console/sign-in-limit.js";
import { messageOf } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { ConfigError } from "../config/config-error.js";
import { currentDriver } from "../config/current-driver.js";
import type { Config } from "../config/schema.js";
import { loadTlsIdentity } from "../config/tls.js";
import { chooseEngine } from "../http/engine.js";
import { canSharePort } from "../http/listen.js";
import { claimPort } from "../http/port.js";
import { limitReceiveWindow } from "../http/receive-window.js";
import type { Engine } from "../http/types.js";
import { createRows } from "../metrics/layout.js";
import { addressOf } from "./address.js";
import { Cleanup } from "./cleanup.js";
import { keepFrontThread } from "./front-keeper.js";
import { type FrontThread, startFrontThread } from "./front-thread.js";
import { LISTENERS, type ListenerName, type ListenerPlans } from "./listeners.js";
import { createLogger } from "./logger.js";
import { keptRootKey } from "./root-key.js";
import type { Server } from "./server.js";

const MAX_STARTS = 5;

/** Starts the driver, then the front threads. A start that fails leaves nothing running. */
export async function launch(config: Config): Promise<Server> {
  const log = createLogger(config.logLevel);
  for (const warning of config.warnings) log.warn({}, warning);
  for (let starts = 1; ; starts++) {
    const cleanup = new Cleanup();
    try {
      return await startParts(config, log, cleanup);
    } catch (error) {
      await cleanup.run().catch((err: unknown) => log.error({ err }, "Could not clean up after a failed start"));
      if (starts === MAX_STARTS || !lostFreePort(config, error)) throw error;
    }
  }
}

/** A port that the system offered stays free until its thread starts, so another process can take it first. */
function lostFreePort(config: Config, error: unknown): boolean {
  const [, port] = /:(\d+): the port is already in use/.exec(messageOf(error)) ?? [];
  return port !== undefined && Object.values(LISTENERS).every((listener) => listener.port(config) !== Number(port));
}

async function startParts(config: Config, log: Log, cleanup: Cleanup): Promise<Server> {
  if (config.keyID === undefined && currentDriver(config).type === "s3") {
    throw new ConfigError(
      "The S3 driver needs keyID (CISTERN_ACCESS_KEY) and secretID (CISTERN_SECRET_KEY), the same on every gateway",
    );
  }
  const tls = config.tls && (await loadTlsIdentity(config.tls));
  const { engine, fallbackReason } = await chooseEngine(config.http);
  if (fallbackReason) log.warn({ engine }, fallbackReason);

  const host = await startDriverHost(currentDriver(config), log);
  cleanup.add(() => host.close());

  const plans = await planListeners(config, engine);
  const { keyID: id, secretID: secret } = config;
  const rootKey = id !== undefined && secret !== undefined ? { id, secret } : await keptRootKey(config.data);
  const running = {
    ...config,
    port: plans.s3.port,
    cloudFiles: { ...config.cloudFiles, port: plans.cloudFiles?.port ?? ("off" as const) },
    admin: { ...config.admin, port: plans.admin?.port ?? ("off" as const) },
    http: engine,
    threads: Object.values(plans).some((plan) => plan.sharePort) ? config.threads : 1,
    keyID: rootKey.id,
    secretID: rootKey.secret,
  };

  const limitUploads = async (): Promise<void> => {
    if (engine !== "uws") return;
    await limitReceiveWindow(plans.s3.port).catch((err: unknown) =>
      log.warn({ err }, "Fast uploads may use more memory than they should"),
    );
  };

  const rows = createRows(running.threads);
  const started = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const failedSignIns = createFailureTable();
  const threads: FrontThread[] = [];
  cleanup.add(() => Promise.all(threads.map((thread) => thread.stop())));
  for (let index = 0; index < running.threads; index++) {
    const start = (): FrontThread => {
      const { link, transfer } = host.link();
      const listeners = Object.values(plans).filter((plan) => plan.sharePort || index === 0);
      return startFrontThread(
        {
          config: running,
          link,
          listeners,
          tls,
          started,
          failedSignIns,
          runsJobs: index === 0,
          metrics: { rows, own: index },
        },
        transfer,
      );
    };
    threads.push(keepFrontThread({ start, onReplaced: limitUploads, log }));
  }
  await Promise.all(threads.map((thread) => thread.ready));
  await limitUploads();

  Atomics.store(started, 0, 1);

  const addresses = {
    s3: addressOf(config, plans.s3.port),
    ...(plans.cloudFiles && { cloudFiles: addressOf(config, plans.cloudFiles.port) }),
    ...(plans.admin && { admin: addressOf(config, plans.admin.port) }),
  };
  log.info({ addresses, engine, threads: running.threads, data: config.data }, "Serving");
  if (config.auth === "disabled") {
    log.warn({}, "Authentication is disabled: whoever reaches the port can read and change everything");
  }
  const closed = new AbortController();
  cleanup.add(async () => closed.abort());
  const drain = async (): Promise<void> => {
    log.info({ seconds: config.drainSeconds }, "Draining");
    for (const thread of threads) thread.drain();
    await sleep(config.drainSeconds * 1000, undefined, { signal: closed.signal }).catch(() => {});
  };
  return {
    addresses,
    rootKey,
    engine,
    drain,
    close: () => cleanup.run(),
    failed: stopOnFailure(threads, log, cleanup),
  };
}

async function planListeners(config: Config, chosen: Engine): Promise<ListenerPlans> {
  const plans = {} as ListenerPlans;
  for (const name of Object.keys(LISTENERS) as ListenerName[]) {
    const wanted = LISTENERS[name].port(config);
    if (wanted === "off") continue;
    const engine = LISTENERS[name].engine(chosen);
    let port: number;
    // A free port stays free until its thread starts, so the system may offer it twice.
    do port = await claimPort(config.host, wanted);
    while (wanted === 0 && Object.values(plans).some((plan) => plan.port === port));
    plans[name] = { name, engine, port, sharePort: config.threads > 1 && canSharePort(engine) };
  }
  return plans;
}

/** When a thread cannot be replaced, the whole server stops and leaves the restart to its supervisor. */
async function stopOnFailure(threads: FrontThread[], log: Log, cleanup: Cleanup): Promise<Error> {
  const error = await Promise.race(threads.map((thread) => thread.failed));
  log.error({ err: error }, "Stopping after a thread failed");
  await cleanup.run().catch((err: unknown) => log.error({ err }, "Could not stop cleanly"));
  return error;
}
