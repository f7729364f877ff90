import { parseArgs } from "node:util";
import { messageOf } from "../base/errors.js";
import type { Flags } from "../config/sources.js";
import { VERSION } from "../server/version.js";
import { ADMIN_COMMANDS } from "./admin/commands.js";
import { backup } from "./backup.js";
import { bench } from "./bench.js";
import { check } from "./check.js";
import { type Command, type DelegatingCommand, type Given, UsageError } from "./command.js";
import { damage } from "./damage.js";
import { helpText } from "./help.js";
import { serve } from "./serve.js";

const COMMANDS = new Map<string, Command | DelegatingCommand>([
  ["serve", serve],
  ["check", check],
  ["damage", damage],
  ["backup", backup],
  ["bench", bench],
  ...Object.entries(ADMIN_COMMANDS),
]);

const EXIT = { ok: 0, failed: 1, usage: 2 };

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
  const [name] = args;
  // A command's name has one word or two.
  const words = COMMANDS.has(args.slice(0, 2).join(" ")) ? 2 : 1;
  const command = COMMANDS.get(args.slice(0, words).join(" "));
  if (command && "delegate" in command) return command.delegate(args.slice(words));
  if (name === "help" || args.includes("--help") || args.includes("-h")) return console.log(helpText(COMMANDS));
  if (args.includes("--version") || args.includes("-v")) return console.log(VERSION);
  if (!command) throw new UsageError(`The first argument must be a command: ${[...COMMANDS.keys()].join(", ")}`);
  await command.run(...parseLine(command, args.slice(words)));
}

function parseLine({ flags: known, operands = [] }: Command, args: string[]): [Flags, Given] {
  const options = Object.fromEntries(
    Object.entries(known).map(([name, { short, value }]) => [
      name,
      { type: value ? ("string" as const) : ("boolean" as const), ...(short && { short }) },
    ]),
  );
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: operands.length > 0 });
    if (positionals.length !== operands.length) throw new Error(`The command takes ${operands.join(" ")}`);
    const flags: Flags = {};
    const switches = new Set<string>();
    for (const [name, value] of Object.entries(values)) {
      if (typeof value === "string") flags[name] = value;
      else switches.add(name);
    }
    return [flags, { switches, operands: positionals }];
  } catch (error) {
    throw new UsageError(messageOf(error).split("\n")[0]);
  }
}
