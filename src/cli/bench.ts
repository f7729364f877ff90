import type { DelegatingCommand } from "./command.js";

export const bench: DelegatingCommand = {
  summary: "measure a throw-away server beside other S3 services (see cistern bench --help)",
  flags: {},

  async delegate(args) {
    const { runCommand } = await import("../../bench/command.js");
    const { compare } = await import("../../bench/comparison.js");
    await runCommand(() => compare(args));
  },
};
