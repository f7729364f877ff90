import { pino } from "pino";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { startBackend } from "../support/backend.js";
import { driverContract } from "./contract.js";

const log = pino({ level: "silent" });

driverContract("S3", async () => {
  const backend = await startBackend();
  const host = await startDriverHost({ type: "s3", option: backend.option }, log);
  const driver = await openDriver(host.link().link, log);
  return {
    driver,
    async close() {
      await driver.close();
      await host.close();
      await backend.close();
    },
  };
});
