import { rm } from "node:fs/promises";
import { afterAll, expect, test } from "vitest";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { mapBounded } from "../../dist/src/base/concurrency.js";
import { uncheckedPayload } from "../../dist/src/base/payload.js";
import { scratchFolder } from "../support/server.js";
import { button, eventually, field, link, routeTo, sees, shownNames, useConsole } from "./rig.js";

const KEYS = Array.from({ length: 100_000 }, (_, at) => `key-${String(at).padStart(6, "0")}`);

/** Through the driver, which is many times faster than requests. */
async function filledFolder() {
  const root = await scratchFolder();
  const host = await startDriverHost({ type: "fs", option: { root } }, console);
  const driver = await openDriver(host.link().link, console);
  const { bucket } = await driver.createBucket({
    account: "root",
    name: "many",
    settings: {},
    exclusive: true,
    limit: 1,
  });
  await mapBounded(KEYS, 2000, (key) =>
    driver.putObject({ bucket, key }, uncheckedPayload(Buffer.alloc(1)), { attributes: { headers: {}, metadata: {} } }),
  );
  await driver.close();
  await host.close();
  return root;
}

const root = await filledFolder();
afterAll(() => rm(root, { recursive: true }));
const rig = useConsole({ data: root });

test("100,000 keys are paged through with the keyboard, one page in the document at a time", async () => {
  const page = await rig.signIn();
  await sees(page, "100,000");
  await link(page, "many").click();
  await eventually(() => shownNames(page)).toEqual(KEYS.slice(0, 100));
  await field(page, "Per page").selectOption("1000");
  const showing = async (start: number) => {
    const ends = [KEYS[start], KEYS[start + 999]];
    await page.waitForFunction(([first, last]) => {
      const rows = document.getElementsByClassName("entry");
      return rows.length === 1000 && rows[0]?.textContent === first && rows[999]?.textContent === last;
    }, ends);
  };
  await button(page, "Next").focus();
  for (let start = 0; start < KEYS.length; start += 1000) {
    await showing(start);
    await page.keyboard.press("Enter");
  }
  await sees(page, "Page 100");
  expect(await button(page, "Next").isDisabled()).toBe(true);
  await button(page, "Previous").click();
  await showing(98_000);

  await rig.visit(page, routeTo("objects", { bucket: "many", prefix: "key-05432" }));
  await eventually(() => shownNames(page)).toEqual(KEYS.slice(54_320, 54_330));
});
