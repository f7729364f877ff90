/** When the declared buckets are set up, and whether the server is ready meanwhile. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Upkeep } from "../../drivers/driver.js";
import type { Registry } from "../access/registry.js";
import { hasCode, StoreError } from "../base/errors.js";
import { currentDriver } from "../config/current-driver.js";
import type { Config } from "../config/schema.js";
import { checkDeclarations, setUpBuckets } from "../s3/declared/set-up.js";
import type { Store } from "../store/store.js";
import { Milestone } from "./milestone.js";

const FIRST_PAUSE_MS = 100;
const MAX_PAUSE_MS = 10_000;
/** A backend that is merely slow must not keep a gateway's ports closed until its supervisor gives up. */
const MAX_START_WAIT_MS = 10_000;
/** What a gateway may get while another one makes the same bucket. */
const RACES = ["ConditionalRequestConflict", "SlowDown", "NoSuchBucket", "NoSuchKey"];
const OUTAGES = ["ServiceUnavailable", "InsufficientStorage", "InternalError"];

export interface ThreadRole {
  /** Whether this thread does the work for all. */
  leads: boolean;
  /** The server has started before, and this thread takes the place of a broken one. */
  replaces: boolean;
}

interface SetUpParts extends ThreadRole {
  config: Config;
  store: Store;
  registry: Registry;
}

/** The driver's health, which also fails until the buckets are set up. */
export interface Readiness extends Pick<Upkeep, "checkHealth"> {
  close(): void;
}

/** Rejects for a wrong entry. Resolves when the buckets stand, or sooner on a gateway whose backend does not answer. */
export async function startDeclaredBuckets(parts: SetUpParts): Promise<Readiness> {
  const { config, store, leads, replaces } = parts;
  const { driver } = store;
  if (config.buckets.length === 0) return { checkHealth: () => driver.checkHealth(), close() {} };

  const done = new Milestone(`buckets ${config.host} ${config.port}`);
  const stop = new AbortController();
  const close = (): void => {
    stop.abort();
    done.close();
  };
  const finish = (): void => (stop.signal.aborted ? undefined : done.reach());
  try {
    if (leads && !(replaces && (await done.isReached()))) await lead(parts, finish, stop.signal);
  } catch (error) {
    close();
    throw error;
  }
  return {
    close,
    async checkHealth() {
      const [isDone] = await Promise.all([done.isReached(), driver.checkHealth()]);
      if (!isDone) throw new StoreError("ServiceUnavailable", "The declared buckets are not set up yet.");
    },
  };
}

async function attempt({ config, store, registry }: SetUpParts): Promise<void> {
  await store.driver.checkHealth().catch((cause: unknown) => {
    throw new StoreError("ServiceUnavailable", "The storage does not serve", { cause });
  });
  await registry.load();
  await setUpBuckets(store, config.buckets, config.maxBuckets);
}

async function lead(parts: SetUpParts, finish: () => void, signal: AbortSignal): Promise<void> {
  const { config, store, replaces } = parts;
  const { log } = store;
  checkDeclarations(config.buckets);
  if (currentDriver(config).type !== "s3" && !replaces) return attempt(parts).then(finish);

  let starting = !replaces;
  await new Promise<void>((resolve, reject) => {
    const stopWaiting = (): void => {
      starting = false;
      resolve();
    };
    const keepTrying = async (): Promise<void> => {
      for (let pauseMs = FIRST_PAUSE_MS; !signal.aborted; pauseMs = Math.min(MAX_PAUSE_MS, pauseMs * 2)) {
        try {
          return await attempt(parts).then(finish);
        } catch (err) {
          const refused = !hasCode(err, ...RACES, ...OUTAGES);
          if (signal.aborted || (refused && starting)) throw err;
          log[refused ? "error" : "warn"]({ err, pauseMs }, "The declared buckets are not set up yet; trying again");
          if (!hasCode(err, ...RACES)) stopWaiting();
        }
        // Gateways that collided do not come back together.
        await sleep(pauseMs * (1 - Math.random() / 2), undefined, { signal });
      }
    };
    keepTrying().then(resolve, reject);
    setTimeout(stopWaiting, replaces ? 0 : MAX_START_WAIT_MS).unref();
  });
}
