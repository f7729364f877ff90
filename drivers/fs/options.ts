// Part of the package's public types, so it imports nothing.

export interface FsOptions {
  root: string;
  reserveBytes?: number;
  cacheBytes?: number;
  /** A backup, or a folder of them, from which damage is mended. */
  backups?: string;
}

export const DEFAULT_RESERVE_BYTES = 64 * 1024 * 1024;
