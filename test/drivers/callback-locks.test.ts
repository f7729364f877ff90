import { rm } from "node:fs/promises";
import { Readable } from "node:stream";
import { pino } from "pino";
import { afterAll, expect, test } from "vitest";
import { createDriver } from "../../dist/drivers/fs/index.js";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { scratchFolder } from "../support/server.js";
import { expectBytes, infoOf, newBucket, PLAIN, put } from "./fixtures.js";

const log = pino({ level: "silent" });
const root = await scratchFolder();
afterAll(() => rm(root, { recursive: true, force: true }));

async function withTypedDriver(work) {
  const host = await startDriverHost({ type: "fs", option: { root } }, log);
  const driver = await openDriver(host.link().link, log);
  try {
    return await work(driver);
  } finally {
    await driver.close();
    await host.close();
  }
}

test("no call destroys a locked version, and a copy inherits no lock, ACL or owner", async () => {
  const controls = {
    owner: "other",
    grants: [{ to: { group: "AllUsers" }, permission: "READ" }],
    retention: { mode: "COMPLIANCE", until: Date.now() + 3_600_000 },
    legalHold: true,
  };
  const locked = await withTypedDriver(async (driver) => {
    const bucket = await newBucket(driver, { name: "box", settings: { versioning: "Enabled", objectLock: {} } });
    const object = { bucket, key: "k" };
    const { versionId } = await put(driver, object, "kept", { attributes: { ...PLAIN.attributes, ...controls } });
    return { ...object, versionId };
  });

  const api = createDriver({ root });
  const call = (method, ...args) => new Promise((resolve) => api[method](...args, resolve));
  const codes = [
    await call("file_copy", "box", "copy", "box", "k", {}, {}),
    await call("file_copy", "box", "k", "box", "k", { "x-amz-metadata-directive": "REPLACE" }, {}),
    await call("file_create", "box", "k", {}, { "content-length": 3 }, Readable.from(["new"])),
    await call("file_delete", "box", "k"),
    await call("file_delete", "box", "k"),
    await call("container_delete", "box"),
  ];
  await call("close");
  expect(codes).toEqual([200, 200, 200, 204, 404, 409]);

  await withTypedDriver(async (driver) => {
    await expectBytes(driver.readObject(locked, {}), "kept");
    expect((await infoOf(driver, locked)).attributes).toMatchObject(controls);
    expect((await infoOf(driver, { bucket: locked.bucket, key: "copy" })).attributes).toEqual(PLAIN.attributes);
  });
});
