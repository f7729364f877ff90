import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../base/log.js";
import type { FrontThread } from "./front-thread.js";

/** A broken thread's port may stay closed until it has ended, so its requests get little time. */
const BROKEN_GRACE_MS = 1000;
const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 5000;
/** A thread that has lived this long was no part of a crash loop. */
const STEADY_MS = 30_000;
const MAX_FAILED_STARTS = 5;

export interface KeeperParts {
  start(): FrontThread;
  /** Runs when a replacement listens. */
  onReplaced(): Promise<void>;
  log: Log;
}

/** A front thread that is replaced when it breaks. It has `failed` only once its replacements do not start. */
export function keepFrontThread({ start, onReplaced, log }: KeeperParts): FrontThread {
  const stopped = new AbortController();
  let current = start();
  let draining = false;

  async function replaceWhileStarting(): Promise<Error | undefined> {
    let pauseMs = FIRST_PAUSE_MS;
    let failedStarts = 0;
    for (;;) {
      const since = performance.now();
      const error = await current.failed;
      if (failedStarts === MAX_FAILED_STARTS) return error;
      if (performance.now() - since > STEADY_MS) pauseMs = FIRST_PAUSE_MS;
      log.error({ err: error, pauseMs }, "Replacing a front thread");
      await current.stop(BROKEN_GRACE_MS);
      await sleep(pauseMs, undefined, { signal: stopped.signal }).catch(() => {});
      if (stopped.signal.aborted) return undefined;
      pauseMs = Math.min(MAX_PAUSE_MS, pauseMs * 2);
      current = start();
      if (draining) current.drain();
      try {
        await current.ready;
        failedStarts = 0;
        void onReplaced();
      } catch {
        // The next round gets the reason from `failed`.
        failedStarts++;
      }
    }
  }

  const { ready } = current;
  return {
    ready,
    failed: new Promise((resolve) => {
      ready.then(replaceWhileStarting).then((error) => error && resolve(error), resolve);
    }),
    useCertificate: (tls) => current.useCertificate(tls),
    drain() {
      draining = true;
      current.drain();
    },
    stop(graceMs) {
      stopped.abort();
      return current.stop(graceMs);
    },
  };
}
