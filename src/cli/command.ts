import type { Flags } from "../config/sources.js";

export interface Flag {
  /** What stands for the value in the help. A flag without one is a switch. */
  value?: string;
  help: string;
  short?: string;
}

/** What a command line holds beside the flags with values. */
export interface Given {
  switches: Set<string>;
  /** One for each that the command names. */
  operands: string[];
}

/** The command line is wrong, whatever the state of the store. */
export class UsageError extends Error {}

export interface Command {
  summary: string;
  /** What stands for each positional argument in the help. All are required. */
  operands?: string[];
  flags: Record<string, Flag>;
  /** Rejects with an error whose message is for the operator. */
  run(flags: Flags, given: Given): Promise<void>;
}

/** A command that reads its own arguments, and has its own help. */
export interface DelegatingCommand extends Omit<Command, "run"> {
  delegate(args: string[]): Promise<void>;
}
