// Part of the package's public types, so it imports nothing.

export interface FsOptions {
  root: string;
  reserveBytes?: number;
  cacheBytes?: number;
}

export const DEFAULT_RESERVE_BYTES = 64 * 1024 * 1024;
