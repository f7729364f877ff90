// Preloaded with --require: throws in each front thread once the file named by BREAK_WHEN exists.
const { existsSync } = require("node:fs");
const { workerData } = require("node:worker_threads");

if (workerData?.listeners) {
  // At once, or a replacement that listens quickly would count as a good start.
  if (existsSync(process.env.BREAK_WHEN)) throw new Error("broken on purpose");
  const watch = setInterval(() => {
    if (!existsSync(process.env.BREAK_WHEN)) return;
    clearInterval(watch);
    throw new Error("broken on purpose");
  }, 10).unref();
}
