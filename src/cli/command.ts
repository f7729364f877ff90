import type { Flags } from "../config/sources.js";

export interface Flag {
  /** What stands for the value in the help. */
  value: string;
  help: string;
  short?: string;
}

export interface Command {
  summary: string;
  flags: Record<string, Flag>;
  /** Rejects with an error whose message is for the operator. */
  run(flags: Flags): Promise<void>;
}
