#!/usr/bin/env node
// CommonJS, because loading an ES module already starts libuv's pool, whose size is then fixed.
// The default of 4 would let a few slow syncs hold up every read.
process.env.UV_THREADPOOL_SIZE ||= "16";

void import("./main.js").then(async ({ main }) => {
  process.exitCode = await main(process.argv.slice(2));
});
