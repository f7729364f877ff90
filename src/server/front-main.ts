// The entry point of a front thread.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { openDriver } from "../../drivers/open.js";
import { messageOf } from "../base/errors.js";
import { withTrustedProxies } from "../http/forwarded.js";
import { CUT_HEADER_REMEDY } from "../http/limits.js";
import { listen } from "../http/listen.js";
import type { Listener, TlsIdentity } from "../http/types.js";
import { backgroundJobs } from "../jobs/jobs.js";
import { startJobs } from "../jobs/scheduler.js";
import { withAccessLog } from "./access-log.js";
import { createApis } from "./apis.js";
import { Cleanup } from "./cleanup.js";
import type { Phase } from "./config-endpoint.js";
import type { FrontOrder, FrontReport, FrontSetup } from "./front-protocol.js";
import { LISTENERS } from "./listeners.js";
import { createLogger, logProcessWarnings } from "./logger.js";
import { openMetrics } from "./metrics.js";

// With the default of 8 KiB, every body of 4 KiB or more would be an allocation of its own.
Buffer.poolSize = 64 * 1024;

const main = parentPort as MessagePort;
const {
  config,
  link,
  listeners: plans,
  descriptors,
  tls,
  started,
  toldOfCutHeaders,
  failedSignIns,
  runsJobs,
  metrics: shared,
} = workerData as FrontSetup;
const log = createLogger(config.logLevel);
logProcessWarnings(log);
const listeners: Listener[] = [];
const cleanup = new Cleanup();
let draining = false;

function report(message: FrontReport): void {
  main.postMessage(message);
}

async function start(): Promise<void> {
  const driver = await openDriver(link, log);
  cleanup.add(() => driver.close());
  const metrics = openMetrics(shared, driver, log);
  const apis = await createApis({
    config,
    driver,
    log,
    failedSignIns,
    figures: metrics.figures,
    role: { leads: runsJobs, replaces: Atomics.load(started, 0) === 1 },
  });
  cleanup.add(() => apis.close());
  if (runsJobs) cleanup.add(startJobs(backgroundJobs(driver, config, log), { log, onStep: metrics.countStep }));

  const phase = (): Phase => (draining ? "draining" : Atomics.load(started, 0) ? "serving" : "starting");
  // S3 comes last, for whoever takes its open port to mean that the server is up.
  const ordered = [...plans].sort((a, b) => Number(a.name === "s3") - Number(b.name === "s3"));
  for (const { name, engine, port, sharePort } of ordered) {
    const handler = LISTENERS[name].handler({ config, driver, log, apis, phase, figures: metrics.figures });
    const logged = config.accessLog ? withAccessLog(handler, name, createLogger("info")) : handler;
    const listener = await listen(engine, {
      host: config.host,
      port,
      sharePort,
      descriptor: descriptors[name],
      tls,
      handler: withTrustedProxies(logged, config.trustedProxies),
      meter: metrics.meter(name),
      stallTimeoutMs: config.stallTimeoutSeconds * 1000,
      idleTimeoutMs: config.idleTimeoutSeconds && config.idleTimeoutSeconds * 1000,
      onCutHeaderSuspected: tellOfCutHeaders,
      onError: (error) => log.warn({ err: error, listener: name }, "A reply could not be completed"),
    });
    listeners.push(listener);
  }
}

function tellOfCutHeaders(): void {
  if (Atomics.exchange(toldOfCutHeaders, 0, 1) === 1) return;
  log.warn(
    {},
    `A signature failed, perhaps for a header that begins or ends with a non-ASCII character: ${CUT_HEADER_REMEDY}`,
  );
}

function useCertificate(identity: TlsIdentity): void {
  try {
    for (const listener of listeners) listener.useCertificate(identity);
  } catch (error) {
    log.error({ err: error }, "A front thread keeps the old certificate");
  }
}

function drain(): void {
  draining = true;
  for (const listener of listeners) listener.endKeepAlive();
}

process.on("unhandledRejection", (error) => log.error({ err: error }, "A promise failed with nobody waiting"));
process.on("uncaughtException", (error) => {
  log.error({ err: error }, "A front thread failed");
  report({ type: "failed", message: messageOf(error) });
});

const starting = start().then(
  () => report({ type: "ready" }),
  (error: unknown) => report({ type: "failed", message: messageOf(error) }),
);
const stopOrdered = new Promise<number>((resolve) => {
  main.on("message", (order: FrontOrder) => {
    if (order.type === "certificate") void starting.then(() => useCertificate(order.tls));
    else drain();
    if (order.type === "stop") resolve(order.graceMs);
  });
});
await starting;

const graceMs = await stopOrdered;
cleanup.add(() => Promise.all(listeners.map((listener) => listener.close(graceMs))));
await cleanup.run().catch((error: unknown) => log.error({ err: error }, "A front thread did not stop cleanly"));
main.close();
