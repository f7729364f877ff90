import type { Driver } from "../../drivers/driver.js";
import { type Bucket, ROOT_ACCOUNT } from "../../src/base/model.js";
import { median } from "../report.js";
import type { Cistern } from "../targets/cistern.js";

const TURN_MS = 1000;
const MIN_REQUESTS = 3;
const MAX_REQUESTS = 2000;

/** An input that is tried three times: absent or at its least, at a tenth of its largest size, and at that size. */
export interface Case {
  /** What is counted. */
  input: string;
  largest: number;
  /** An entry for the server's `accounts`. */
  account?(size: number): object;
  /** Writes what would take too long through an API, before the server starts. */
  fill?(driver: Driver, size: number): Promise<void>;
  /** The figures by their names, which end in their units. A size of 0 is the plain request. */
  measure(server: Cistern, size: number): Promise<Record<string, number>>;
}

export const NO_ATTRIBUTES = { attributes: { headers: {}, metadata: {} } };

export async function makeBucket(driver: Driver, name: string, account = ROOT_ACCOUNT): Promise<Bucket> {
  const wanted = { account, name, settings: {}, exclusive: false, limit: Number.MAX_SAFE_INTEGER };
  return (await driver.createBucket(wanted)).bucket;
}

export async function timeOf(request: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await request();
  return performance.now() - began;
}

/** In milliseconds, one request at a time. */
export async function medianTime(request: (turn: number) => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  const end = performance.now() + TURN_MS;
  while (times.length < MIN_REQUESTS || (times.length < MAX_REQUESTS && performance.now() < end))
    times.push(await timeOf(() => request(times.length)));
  return median(times);
}
