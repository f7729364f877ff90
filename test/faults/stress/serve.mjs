// A server in a process of its own, so that its memory can be measured and capped.
import { readFileSync } from "node:fs";
import { startServer } from "../../../dist/src/index.js";

const server = await startServer(JSON.parse(process.argv[2]));
// Not `maxRSS`, which starts at the size of the process that forked this one.
const peak = () => Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "latin1"))[1]) * 1024;
process.on("message", () => process.send({ now: process.memoryUsage.rss(), peak: peak() }));
process.on("disconnect", () => process.kill(process.pid, "SIGKILL"));
process.send(server.addresses);
