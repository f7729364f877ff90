// A server in a process of its own, so that its memory can be measured and capped.
import { startServer } from "../../../dist/src/index.js";

const server = await startServer(JSON.parse(process.argv[2]));
process.on("message", () =>
  process.send({ now: process.memoryUsage.rss(), peak: process.resourceUsage().maxRSS * 1024 }),
);
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
process.send(server.addresses);
