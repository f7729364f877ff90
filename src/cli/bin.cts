#!/usr/bin/env node
// CommonJS, because loading an ES module already starts libuv's pool, whose size is then fixed.
// The default of 4 would let a few slow syncs hold up every read.
process.env.UV_THREADPOOL_SIZE ||= "16";

// From the first moment: a reload that comes while the server still loads must not end it.
if (process.argv[2] === "serve") process.on("SIGHUP", () => {});

void import("./main.js").then(async ({ main }) => {
  process.exitCode = await main(process.argv.slice(2));
});
