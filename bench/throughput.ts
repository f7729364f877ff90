import { runCommand } from "./command.js";
import { compare } from "./comparison.js";

await runCommand(() => compare(process.argv.slice(2)));
