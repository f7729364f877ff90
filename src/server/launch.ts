import { setTimeout as sleep } from "node:timers/promises";
import { type DriverSpec, startDriverHost } from "../../drivers/host.js";
import { createFailureTable } from "../admin/console/sign-in-limit.js";
import type { Log } from "../base/log.js";
import { ConfigError } from "../config/config-error.js";
import { currentDriver } from "../config/current-driver.js";
import type { Config } from "../config/schema.js";
import { chooseEngine } from "../http/engine.js";
import { limitReceiveWindow } from "../http/receive-window.js";
import { createRows } from "../metrics/layout.js";
import { addressOf } from "./address.js";
import { Certificate } from "./certificate.js";
import { Cleanup } from "./cleanup.js";
import { keepFrontThread } from "./front-keeper.js";
import { type FrontThread, startFrontThread } from "./front-thread.js";
import { createLogger } from "./logger.js";
import { lostFreePort, Ports } from "./ports.js";
import { keptRootKey } from "./root-key.js";
import type { Server } from "./server.js";

const MAX_STARTS = 5;

const sharedCell = (): Int32Array => new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

function driverSpec(config: Config): DriverSpec {
  const driver = currentDriver(config);
  return driver.type === "fs" ? { ...driver, option: { ...driver.option, backups: config.backups } } : driver;
}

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

async function startParts(config: Config, log: Log, cleanup: Cleanup): Promise<Server> {
  if (config.keyID === undefined && currentDriver(config).type === "s3") {
    throw new ConfigError(
      "The S3 driver needs keyID (CISTERN_ACCESS_KEY) and secretID (CISTERN_SECRET_KEY), the same on every gateway",
    );
  }
  const certificate = await Certificate.load(config.tls, log);
  const { engine, fallbackReason } = await chooseEngine(config.http);

  const ports = new Ports();
  cleanup.add(() => ports.release());
  await ports.claim(config, engine);
  const { plans, descriptors } = ports;

  const host = await startDriverHost(driverSpec(config), log);
  cleanup.add(() => host.close());
  const { isNewStore = false } = host;
  // Said at once: if this start fails, the next one finds a store.
  if (isNewStore) log.info({ data: config.data }, "Made a new, empty store");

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
  const [started, toldOfCutHeaders] = [sharedCell(), sharedCell()];
  const failedSignIns = createFailureTable();
  const threads: FrontThread[] = [];
  cleanup.add(() => Promise.all([ports.release(), ...threads.map((thread) => thread.stop())]));
  for (let index = 0; index < running.threads; index++) {
    const start = (): FrontThread => {
      const { link, transfer } = host.link();
      const listeners = Object.values(plans).filter((plan) => plan.sharePort || index === 0);
      return startFrontThread(
        {
          config: running,
          link,
          listeners,
          descriptors,
          tls: certificate.current,
          started,
          toldOfCutHeaders,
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
  const data = currentDriver(config).type === "fs" ? config.data : undefined;
  log.info({ addresses, engine, threads: running.threads, data }, "Serving");
  if (fallbackReason) log.warn({ engine }, fallbackReason);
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
    isNewStore,
    reloadCertificate: () =>
      certificate.reload((tls) => {
        for (const thread of threads) thread.useCertificate(tls);
      }),
    drain,
    close: () => cleanup.run(),
    failed: stopOnFailure(threads, log, cleanup),
  };
}

/** When a thread cannot be replaced, the whole server stops and leaves the restart to its supervisor. */
async function stopOnFailure(threads: FrontThread[], log: Log, cleanup: Cleanup): Promise<Error> {
  const error = await Promise.race(threads.map((thread) => thread.failed));
  log.error({ err: error }, "Stopping after a thread failed");
  await cleanup.run().catch((err: unknown) => log.error({ err }, "Could not stop cleanly"));
  return error;
}
