import type { Flag } from "./command.js";

/** How a command that works on a data folder is told where it is. */
export const FOLDER_FLAGS: Record<string, Flag> = {
  config: { short: "f", value: "FILE", help: "find the data folder in a JSON file" },
  data: { value: "DIR", help: "the data folder (default ./data)" },
};
