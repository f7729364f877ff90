import type { MessagePort } from "node:worker_threads";
import type { SharedMemory } from "../../workers/catalog/shared-state.js";
import type { Disk } from "../../workers/commit/ledger.js";
import type { CacheMemory } from "./object-cache.js";

export interface FsLink {
  type: "fs";
  disk: Disk;
  control: MessagePort;
  shared: SharedMemory;
  cache: CacheMemory;
  /** Marks the files that this link reserves. */
  holder: number;
  /** This link's share of the pins, which the host takes back if the thread dies. */
  heldPins: Int32Array;
  /** Whether there are backups to mend from. */
  mends: boolean;
  prefetchWorkers: number;
}
