import type { Command } from "./command.js";

const LEFT_COLUMN = 24;

function row(left: string, right: string): string {
  return `  ${left.padEnd(LEFT_COLUMN)}${right}`;
}

export function helpText(commands: Map<string, Command>): string {
  const sections = [...commands].flatMap(([name, { summary, flags, operands = [] }]) => [
    `cistern ${[name, ...operands].join(" ")}: ${summary}`,
    ...Object.entries(flags).map(([flag, { short, value, help }]) =>
      row(`${short ? `-${short}, ` : ""}--${flag} ${value ?? ""}`, help),
    ),
    "",
  ]);
  return [
    "Usage: cistern COMMAND [FLAGS]",
    "",
    ...sections,
    "With any command, or none:",
    row("-h, --help", "print this help"),
    row("-v, --version", "print the version"),
    "",
    "Flags beat CISTERN_* environment variables, which beat the file. See docs/configuration.md.",
  ].join("\n");
}
