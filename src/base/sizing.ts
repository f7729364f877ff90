/** Defaults that follow the machine. docs/limits.md gives the same rules. */
import type { Machine } from "./machine.js";

const MIB = 1024 * 1024;

/** A front thread and an ingest worker, with room for their requests. */
const BYTES_PER_THREAD = 512 * MIB;
const MAX_DEFAULT_THREADS = 256;
/** The main thread, the commit worker, the stacks of Node's pools, and the object cache. */
const BASE_BYTES = 256 * MIB;
/** The rest is for the threads' heaps, for garbage that awaits collection, and for the kernel's socket buffers. */
const SHARE_FOR_REQUESTS = 1 / 3;
export const MIN_REQUEST_MEMORY_BYTES = 16 * MIB;
const MAX_REQUEST_MEMORY_BYTES = 1536 * MIB;
const BYTES_PER_PREFETCH_WORKER = 1024 * MIB;
const MAX_PREFETCH_WORKERS = 4;
const SHARE_FOR_CACHE = 1 / 32;
const MAX_CACHE_BYTES = 64 * MIB;

/** For each worker thread. From Node 24 on, V8's own 512 MiB would count against `ulimit -d`. */
export const CODE_RANGE_MB = 32;

const within = (min: number, value: number, max: number): number => Math.max(min, Math.min(max, Math.floor(value)));

export function defaultThreads({ cores, memoryBytes }: Machine): number {
  return within(1, memoryBytes / BYTES_PER_THREAD, Math.min(cores, MAX_DEFAULT_THREADS));
}

/** Each has one read waiting on the disk. */
export function prefetchWorkers({ memoryBytes }: Machine): number {
  return within(1, memoryBytes / BYTES_PER_PREFETCH_WORKER, MAX_PREFETCH_WORKERS);
}

export function defaultRequestMemory({ memoryBytes }: Machine, threads: number): number {
  const share = ((memoryBytes - BASE_BYTES) * SHARE_FOR_REQUESTS) / threads;
  return within(MIN_REQUEST_MEMORY_BYTES, share, MAX_REQUEST_MEMORY_BYTES);
}

export function defaultCacheBytes({ memoryBytes }: Machine): number {
  return within(0, memoryBytes * SHARE_FOR_CACHE, MAX_CACHE_BYTES);
}
