/** The test's own thread stands for a front thread, and the kernel counts what it reads from the disk. */
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { withDriver } from "../../dist/bench/offline-driver.js";
import { readWhole } from "../../dist/src/base/bytes.js";
import { uncheckedPayload } from "../../dist/src/base/payload.js";
import { runProgram } from "../support/programs.js";
import { scratchFolder } from "../support/server.js";

const attributes = { headers: {}, metadata: {} };

const diskBytes = (whose) => Number(/^read_bytes: (\d+)/m.exec(readFileSync(`/proc/${whose}/io`, "latin1"))![1]);

async function measure(work) {
  const before = [diskBytes("thread-self"), diskBytes("self")];
  await work();
  return { thread: diskBytes("thread-self") - before[0], process: diskBytes("self") - before[1] };
}

const evict = (root) =>
  runProgram("find", [
    ...[root, "-type", "f", "(", "-name", "cistern.db", "-o", "-path", "*/blobs/*", ")"],
    ...["-exec", "dd", "if={}", "iflag=nocache", "count=0", "status=none", ";"],
  ]);

test.each([
  ["in the catalog", 3000, 8 * 1024],
  ["in files", 120, 100 * 1024],
])("once cold objects %s have shown themselves, other threads wait for the disk", async (_, count, size) => {
  const root = await scratchFolder();
  const bodies = Array.from({ length: count }, () => randomBytes(size));
  const wanted = { account: "root", name: "cold", settings: {}, exclusive: true, limit: 1 };
  await withDriver(root, async (driver) => {
    const { bucket } = await driver.createBucket(wanted);
    await Promise.all(
      bodies.map((body, at) => driver.putObject({ bucket, key: String(at) }, uncheckedPayload(body), { attributes })),
    );
  });
  await withDriver(root, async (driver) => {
    const bucket = await driver.findBucket("cold", "root");
    // In no order that the kernel could read ahead of.
    const order = bodies.map((_, at) => (at * 1013) % count);
    async function readNext() {
      const at = order.pop()!;
      const { body } = await driver.readObject({ bucket, key: String(at) }, {});
      expect((await readWhole(body, size)).equals(bodies[at])).toBe(true);
      await nextTurn();
    }
    for (let handedOver = false; !handedOver; ) {
      await evict(root);
      const read = await measure(readNext);
      handedOver = read.thread === 0 && read.process > 0;
    }
    await evict(root);
    const read = await measure(async () => {
      for (let left = 50; left > 0; left--) await readNext();
    });
    expect(read.process).toBeGreaterThan(25 * size);
    expect(read.thread).toBeLessThan(read.process / 20);
  });
  await rm(root, { recursive: true });
});
