// Preloaded with --require. A file in END_ORDERS named after a kind of thread ends one such thread, in the way it says.
const { readFileSync, unlinkSync } = require("node:fs");
const { join } = require("node:path");
const { isMainThread, workerData } = require("node:worker_threads");

function kind() {
  if (workerData?.listeners) return workerData.runsJobs ? "first-front" : "other-front";
  return workerData?.shared ? "commit" : "ingest";
}

function takeOrder() {
  const path = join(process.env.END_ORDERS, kind());
  try {
    const way = readFileSync(path, "utf8");
    if (way) unlinkSync(path);
    return way;
  } catch {
    return undefined;
  }
}

if (!isMainThread) {
  setInterval(() => {
    const way = takeOrder();
    if (way === "exit") process.exit(1);
    if (way === "throw") throw new Error("ended on purpose");
  }, 10).unref();
}
