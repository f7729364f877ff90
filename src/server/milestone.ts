import { BroadcastChannel } from "node:worker_threads";

/** A thread that has not reached it stays silent, so this is also how long a "no" takes. */
const ANSWER_WAIT_MS = 500;

/** Something that one thread of a server reaches for all of them, even for those that start later. */
export class Milestone {
  private reached = false;
  private asking: Promise<boolean> | undefined;
  private answer: (() => void) | undefined;
  private readonly channel: BroadcastChannel;

  /** `name` is the same on all threads of a server, and different for each server of a process. */
  constructor(name: string) {
    this.channel = new BroadcastChannel(`cistern milestone ${name}`);
    this.channel.onmessage = (event) => {
      if ((event as { data: string }).data === "reached") this.note();
      else if (this.reached) this.reach();
    };
  }

  reach(): void {
    this.note();
    this.channel.postMessage("reached");
  }

  async isReached(): Promise<boolean> {
    if (this.reached) return true;
    this.asking ??= this.ask();
    return this.asking;
  }

  close(): void {
    this.channel.close();
  }

  private note(): void {
    this.reached = true;
    this.answer?.();
  }

  private async ask(): Promise<boolean> {
    this.channel.postMessage("ask");
    await new Promise<void>((resolve) => {
      this.answer = resolve;
      setTimeout(resolve, ANSWER_WAIT_MS).unref();
    });
    this.asking = undefined;
    return this.reached;
  }
}
