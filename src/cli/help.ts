import { CONNECTION_FLAGS } from "./admin/admin-command.js";
import type { Command, Flag } from "./command.js";

const LEFT_COLUMN = 24;

function row(left: string, right: string): string {
  return `  ${left.padEnd(LEFT_COLUMN)}${right}`;
}

function flagRows(flags: [string, Flag][]): string[] {
  return flags.map(([name, { short, value, help }]) =>
    row(`${short ? `-${short}, ` : ""}--${name} ${value ?? ""}`, help),
  );
}

export function helpText(commands: Map<string, Omit<Command, "run">>): string {
  const sections = [...commands].flatMap(([name, { summary, flags, operands = [] }]) => [
    `cistern ${[name, ...operands].join(" ")}: ${summary}`,
    ...flagRows(Object.entries(flags).filter(([flagName, flag]) => flag !== CONNECTION_FLAGS[flagName])),
    "",
  ]);
  return [
    "Usage: cistern COMMAND [FLAGS]",
    "",
    ...sections,
    "With account, key and quota:",
    ...flagRows(Object.entries(CONNECTION_FLAGS)),
    "",
    "With any command, or none:",
    row("-h, --help", "print this help"),
    row("-v, --version", "print the version"),
    "",
    "Flags beat CISTERN_* environment variables, which beat the file. See docs/configuration.md.",
  ].join("\n");
}
