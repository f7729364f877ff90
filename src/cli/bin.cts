#!/usr/bin/env node
// CommonJS, because loading an ES module already starts libuv's pool, whose size is then fixed.
import fs = require("node:fs");

const LIMITS = "/proc/self/limits";
const SMALL_DATA_LIMIT = 2 * 1024 ** 3;

// The default of 4 would let a few slow syncs hold up every read. But `ulimit -d` counts each one's stack of 8 MiB.
const dataLimit = fs.existsSync(LIMITS)
  ? /^Max data size +(\d+)/m.exec(fs.readFileSync(LIMITS, "utf8"))?.[1]
  : undefined;
process.env.UV_THREADPOOL_SIZE ||= Number(dataLimit) < SMALL_DATA_LIMIT ? "4" : "16";

// From the first moment: a reload that comes while the server still loads must not end it.
if (process.argv[2] === "serve") process.on("SIGHUP", () => {});

void import("./main.js").then(async ({ main }) => {
  process.exitCode = await main(process.argv.slice(2));
});
