// Three times over: listens on two threads, sends a large header, and closes with the connection still open.
import { once } from "node:events";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { chooseEngine } from "../../dist/src/http/engine.js";
import { canSharePort, listen } from "../../dist/src/http/listen.js";
import { claimPort } from "../../dist/src/http/port.js";

const host = "127.0.0.1";
const engine = process.argv[2];

if (isMainThread) {
  for (let round = 0; round < 3; round++) {
    await chooseEngine(engine);
    const port = await claimPort(host, 0);
    const length = canSharePort(engine) ? 2 : 1;
    const threads = Array.from(
      { length },
      () => new Worker(new URL(import.meta.url), { workerData: port, argv: [engine] }),
    );
    await Promise.all(threads.map((thread) => once(thread, "message")));
    const reply = await fetch(`http://${host}:${port}/`, { headers: { big: "x".repeat(30_000) } });
    console.log(String(reply.status));
    for (const thread of threads) thread.postMessage("close");
    await Promise.all(threads.map((thread) => once(thread, "exit")));
  }
} else {
  const handler = async () => ({ status: 200, headers: {} });
  const options = { host, port: workerData, handler, sharePort: true, stallTimeoutMs: 1000, onError: console.error };
  const listener = await listen(engine, options);
  parentPort.postMessage("ready");
  await once(parentPort, "message");
  await listener.close(1000);
}
