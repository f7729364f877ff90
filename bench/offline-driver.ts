import type { Driver } from "../drivers/driver.js";
import { startDriverHost } from "../drivers/host.js";
import { openDriver } from "../drivers/open.js";
import type { Log } from "../src/base/log.js";

const complain = (fields: object, message: string): void => console.error(message, fields);
const LOG: Log = { debug() {}, info() {}, warn: complain, error: complain };

/** Opens a data folder that no server is using, to fill it faster than an API could. */
export async function withDriver(root: string, work: (driver: Driver) => Promise<void>): Promise<void> {
  const host = await startDriverHost({ type: "fs", option: { root } }, LOG);
  const driver = await openDriver(host.link().link, LOG);
  try {
    await work(driver);
  } finally {
    await driver.close().finally(() => host.close());
  }
}
