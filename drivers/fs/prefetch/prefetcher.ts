import type { MessagePort } from "node:worker_threads";
import { waitedForDisk } from "../../../workers/disk-watch.js";
import { startTask } from "../../tasks/channel.js";
import type { Wish } from "./task.js";

/** Reads go back in place when so many in a row have needed no disk. */
const CACHED_READS_TO_TRUST = 2000;
/** A lone cold read is over before a worker could start. So many within `IDLE_MS` are a store that outgrows memory. */
const COLD_READS_TO_START = 8;
const IDLE_MS = 5000;

interface Lane {
  port: MessagePort;
  /** Its worker has started. */
  isReady: boolean;
  unsent: Wish[];
  /** For each list that is sent, and then for `unsent`. */
  lists: { size: number; done: Promise<void>; resolve(): void }[];
  waiting: number;
}

/**
 * Keeps a front thread from waiting for the disk. While reads of the catalog need the disk, a worker makes each one
 * first, which brings its pages into the system's cache. Nothing that the worker reads is used.
 */
export class Prefetcher {
  private readonly lanes: Lane[] = [];
  private coldReads = 0;
  private prefetchesDue = 0;
  private readonly idle = setTimeout(() => this.close(), IDLE_MS).unref();

  constructor(
    private readonly control: MessagePort,
    private readonly workers: number,
  ) {}

  get isCold(): boolean {
    return this.prefetchesDue > 0;
  }

  /** Runs `read` on this thread, after a worker has if the catalog is cold. */
  read<Result>(read: () => Result, wish: () => Wish | undefined): Result | Promise<Result> {
    const wished = this.isCold ? wish() : undefined;
    const lane = wished && this.leastBusy();
    return lane ? this.send(lane, wished).then(read) : this.inPlace(read);
  }

  close(): void {
    this.coldReads = this.prefetchesDue = 0;
    for (const { port } of this.lanes.splice(0)) port.close();
  }

  private inPlace<Result>(read: () => Result): Result {
    const started = performance.now();
    try {
      return read();
    } finally {
      if (waitedForDisk(started)) this.metDisk();
    }
  }

  private metDisk(): void {
    if (this.coldReads === 0 || this.lanes.length > 0) this.idle.refresh();
    if (++this.coldReads < COLD_READS_TO_START) return;
    this.prefetchesDue = CACHED_READS_TO_TRUST;
    if (this.lanes.length === 0) this.addLane();
  }

  private leastBusy(): Lane | undefined {
    let best: Lane | undefined;
    for (const lane of this.lanes) if (lane.isReady && lane.waiting < (best?.waiting ?? Infinity)) best = lane;
    const mayGrow = this.lanes.length < this.workers && this.lanes.at(-1)?.isReady;
    if (best?.waiting && mayGrow) this.addLane();
    return best;
  }

  private addLane(): void {
    const lane: Lane = { port: startTask(this.control, "prefetch"), isReady: false, unsent: [], lists: [], waiting: 0 };
    this.lanes.push(lane);
    lane.port.on("message", (neededDisk: boolean) => {
      const list = lane.isReady ? lane.lists.shift() : undefined;
      lane.isReady = true;
      if (!list) return;
      lane.waiting -= list.size;
      if (neededDisk) this.metDisk();
      else this.prefetchesDue = Math.max(0, this.prefetchesDue - list.size);
      list.resolve();
    });
    // Without a worker the reads are only slower.
    lane.port.on("close", () => {
      if (this.lanes.includes(lane)) this.close();
      for (const { resolve } of lane.lists) resolve();
    });
    lane.port.postMessage([]);
  }

  private send(lane: Lane, wish: Wish): Promise<void> {
    if (lane.unsent.push(wish) === 1) {
      let resolve = (): void => {};
      const done = new Promise<void>((settle) => {
        resolve = settle;
      });
      lane.lists.push({ size: 0, done, resolve });
      setImmediate(() => lane.port.postMessage(lane.unsent.splice(0)));
    }
    const list = lane.lists.at(-1) as Lane["lists"][number];
    list.size++;
    lane.waiting++;
    return list.done;
  }
}
