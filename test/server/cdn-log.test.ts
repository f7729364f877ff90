import { expect, test, vi } from "vitest";
import { DeliveryLog } from "../../dist/src/cdn/delivery-log.js";

test("a delivery log outlasts a failing store, stays bounded, and is written at close", async () => {
  const stored: Buffer[] = [];
  const createBucket = vi.fn().mockRejectedValue(new Error("down"));
  const driver = { createBucket, putObject: async (_object, { body }) => stored.push(body) };
  const warn = vi.fn();
  const log = new DeliveryLog({ driver, log: { warn } }, { logFlushSeconds: 3600, maxContainers: 1 });
  const http = { method: "GET", path: `/${"k".repeat(1000)}`, headers: {}, peerAddress: () => "127.0.0.1" };
  const record = log.begin({ account: "root", container: "c" }, http);

  const sent = 10_000;
  for (let count = 0; count < sent; count++) record(200, 1);
  await vi.waitFor(() => expect(warn).toHaveBeenCalledTimes(2));
  record(200, 1);
  expect(createBucket).toHaveBeenCalledTimes(1);

  createBucket.mockResolvedValue({ bucket: {} });
  await log.close();
  const written = Buffer.concat(stored);
  const dropped = warn.mock.calls.reduce((sum, [{ lines = 0 }]) => sum + lines, 0);
  expect(written.length).toBeLessThanOrEqual(8 * 1024 * 1024);
  expect(written.toString().split("\n").length - 1 + dropped).toBe(sent + 1);
});
