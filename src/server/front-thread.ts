import { type MessagePort, Worker } from "node:worker_threads";
import { CODE_RANGE_MB } from "../base/sizing.js";
import type { TlsIdentity } from "../http/types.js";
import type { FrontOrder, FrontReport, FrontSetup } from "./front-protocol.js";

/** How much longer than its requests a thread may take to end by itself. */
const EXIT_WAIT_MS = 5_000;
/** V8's own 48 MB a thread is no faster for small requests. Less than this slows listings. */
const YOUNG_GENERATION_MB = 24;

export interface FrontThread {
  /** Resolves once the thread listens, and rejects if it fails first. */
  ready: Promise<void>;
  /** Resolves if the thread breaks, or ends without being told to. */
  failed: Promise<Error>;
  useCertificate(tls: TlsIdentity): void;
  drain(): void;
  stop(graceMs?: number): Promise<void>;
}

export function startFrontThread(setup: FrontSetup, transferList: MessagePort[]): FrontThread {
  // A thread that inherits --input-type refuses to load a file.
  const execArgv = process.execArgv.some((flag) => flag.startsWith("--input-type")) ? [] : undefined;
  const worker = new Worker(new URL("./front-main.js", import.meta.url), {
    workerData: setup,
    transferList,
    execArgv,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB, codeRangeSizeMb: CODE_RANGE_MB },
  });
  const order = (message: FrontOrder): void => worker.postMessage(message);
  let stopping = false;

  const exited = new Promise((resolve) => worker.once("exit", resolve));
  const failed = new Promise<Error>((resolve) => {
    worker.on("error", resolve);
    worker.on("message", (report: FrontReport) => report.type === "failed" && resolve(new Error(report.message)));
    worker.once("exit", (code) => stopping || resolve(new Error(`A front thread ended with code ${code}`)));
  });
  const ready = new Promise<void>((resolve, reject) => {
    worker.on("message", (report: FrontReport) => report.type === "ready" && resolve());
    void failed.then(reject);
  });

  async function stop(graceMs = setup.config.stopTimeoutSeconds * 1000): Promise<void> {
    stopping = true;
    order({ type: "stop", graceMs });
    const lastResort = setTimeout(() => void worker.terminate(), graceMs + EXIT_WAIT_MS);
    await exited;
    clearTimeout(lastResort);
  }

  return {
    ready,
    failed,
    useCertificate: (tls) => order({ type: "certificate", tls }),
    drain: () => order({ type: "drain" }),
    stop,
  };
}
