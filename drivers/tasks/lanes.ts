import type { MessagePort } from "node:worker_threads";
import type { IngestReply } from "../../workers/ingest.js";
import { startTask } from "./channel.js";

const MAX_IDLE_LANES = 64;
/** A worker can end only once its lanes have. */
const IDLE_LANE_MS = 1000;

const idleLanes = new WeakMap<MessagePort, Lane[]>();

/** A port to an ingest task. Starting a task takes a trip through the main thread, so one serves upload after upload. */
export class Lane {
  /** Gets no reply when the port has closed. Unset while the lane is idle. */
  private listener: ((reply?: IngestReply) => void) | undefined;
  private readonly expiry = setTimeout(() => this.listener ?? this.close(), IDLE_LANE_MS).unref();

  private constructor(
    readonly port: MessagePort,
    private readonly idle: Lane[],
  ) {
    port.on("message", (reply: IngestReply) => this.listener?.(reply));
    port.on("close", () => {
      this.close();
      this.listener?.();
    });
  }

  static take(control: MessagePort, listener: (reply?: IngestReply) => void): Lane {
    const idle = idleLanes.get(control) ?? [];
    idleLanes.set(control, idle);
    const lane = idle.pop() ?? new Lane(startTask(control, "ingest"), idle);
    lane.listener = listener;
    lane.port.ref();
    return lane;
  }

  /** Only after an upload's last reply. */
  giveBack(): void {
    this.listener = undefined;
    if (this.idle.push(this) > MAX_IDLE_LANES) this.idle[0]?.close();
    this.port.unref();
    this.expiry.refresh();
  }

  close(): void {
    const place = this.idle.indexOf(this);
    if (place >= 0) this.idle.splice(place, 1);
    clearTimeout(this.expiry);
    this.port.close();
  }
}
