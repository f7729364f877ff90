import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { HAS_UWS } from "../support/engines.js";
import { startTestServer } from "../support/server.js";

test.runIf(process.platform === "linux" && HAS_UWS)(
  "no read can fill the buffer of uWebSockets.js, which would defeat pausing",
  async () => {
    const running = await startTestServer({ http: "uws" });
    try {
      const sockets = execFileSync("ss", ["-Hltnm", `sport = :${new URL(running.url).port}`], { encoding: "utf8" });
      const receiveBuffers = [...sockets.matchAll(/\brb(\d+)/g)].map((match) => Number(match[1]));
      expect(receiveBuffers).toEqual([384 * 1024, 384 * 1024]);
    } finally {
      await running.close();
    }
  },
);
