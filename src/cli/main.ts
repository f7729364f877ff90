import { parseArgs } from "node:util";
import { messageOf } from "../base/errors.js";
import type { Flags } from "../config/sources.js";
import { VERSION } from "../server/version.js";
import type { Command } from "./command.js";
import { helpText } from "./help.js";
import { serve } from "./serve.js";

const COMMANDS = new Map<string, Command>([["serve", serve]]);

const EXIT = { ok: 0, failed: 1, usage: 2 };

class UsageError extends Error {}

/** Runs a command line, and returns the exit code. */
export async function main(args: string[]): Promise<number> {
  try {
    await dispatch(args);
    return EXIT.ok;
  } catch (error) {
    const misused = error instanceof UsageError;
    console.error(`cistern: ${messageOf(error)}${misused ? " (see cistern --help)" : ""}`);
    return misused ? EXIT.usage : EXIT.failed;
  }
}

async function dispatch(args: string[]): Promise<void> {
  const [name, ...rest] = args;
  if (name === "help" || args.includes("--help") || args.includes("-h")) return console.log(helpText(COMMANDS));
  if (args.includes("--version") || args.includes("-v")) return console.log(VERSION);
  const command = COMMANDS.get(name ?? "");
  if (!command) throw new UsageError(`The first argument must be a command: ${[...COMMANDS.keys()].join(", ")}`);
  await command.run(parseFlags(command, rest));
}

function parseFlags(command: Command, args: string[]): Flags {
  const options = Object.fromEntries(
    Object.entries(command.flags).map(([name, { short }]) => [
      name,
      { type: "string" as const, ...(short && { short }) },
    ]),
  );
  try {
    return parseArgs({ args, options }).values;
  } catch (error) {
    throw new UsageError(messageOf(error).split("\n")[0]);
  }
}
