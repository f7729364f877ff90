import { execFile } from "node:child_process";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { BACKEND } from "../support/backend.js";
import { ROOT_KEY, scratchFolder } from "../support/server.js";
import { button, card, dialog, eventually, field, routeTo, sees, shownNames, useConsole } from "./rig.js";

const rig = useConsole();

test("the charts follow requests, errors and space", async () => {
  const Bucket = await rig.bucket();
  const page = await rig.signIn(routeTo("activity"));
  const summary = (name: string) => card(page, name).locator("strong").textContent();
  await eventually(() => summary("Requests")).toBe("0/s");
  await eventually(async () => {
    await rig.put({ Bucket, Key: "k", Body: Buffer.alloc(2048) });
    await fetch(`${rig.store.url}/${Bucket}/k`, { method: "HEAD" });
    return (await Promise.all(["Requests", "Latency", "Errors"].map(summary))).join(" | ");
  }).toMatch(/^(?!0\/)[\d.]+\/s \| p99 [\d.,]+ ms \| (?!0\/)[\d.]+\/s refused, 0\/s failed$/);
  await sees(card(page, "Space"), BACKEND ? "does not report its space" : "2 KiB in 1 object");
  expect(await page.locator("canvas").count()).toBe(BACKEND ? 3 : 4);
});

test("the charts follow one server where a balancer takes turns between two", async () => {
  const page = await rig.signIn();
  let polls = 0;
  await page.route("**/~console/activity*", async (route) => {
    const reading = await (await route.fetch()).json();
    await route.fulfill({ json: { ...reading, server: polls++ % 2 ? "second" : "first" } });
  });
  await rig.visit(page, routeTo("activity"));
  await sees(page, "The server first");
  expect(await card(page, "Requests").isVisible()).toBe(true);
  await page.unrouteAll({ behavior: "ignoreErrors" });
});

test("the settings to copy work in awscli, rclone, swift and the JavaScript SDK", async () => {
  await rig.bucket({}, "listed");
  const page = await rig.signIn(routeTo("connect"));
  const snippet = async (name: string) =>
    (await page.getByRole("figure", { name, exact: true }).locator("pre").textContent())!.replace(
      "YOUR_SECRET_KEY",
      ROOT_KEY.secret,
    );
  const home = await scratchFolder();
  const env = { PATH: process.env.PATH, HOME: home, AWS_EC2_METADATA_DISABLED: "true" };
  const run = async (command: string, ...args: string[]) => (await promisify(execFile)(command, args, { env })).stdout;
  await writeFile(join(home, "rclone.conf"), await snippet("rclone.conf"));
  const listing =
    'import { ListBucketsCommand as List } from "@aws-sdk/client-s3"; console.log((await s3.send(new List())).Buckets)';
  const outputs = await Promise.all([
    run("sh", "-c", await snippet("awscli")),
    run("sh", "-c", await snippet("swift")),
    run("rclone", "--config", join(home, "rclone.conf"), "lsd", "cistern:"),
    run(process.execPath, "--input-type=module", "-e", `${await snippet("JavaScript SDK")}\n${listing}`),
  ]).finally(() => rm(home, { recursive: true }));
  for (const output of outputs) expect(output).toContain("listed");
});

test("the keyboard alone signs in, creates a bucket and deletes an object", async () => {
  const page = await rig.open();
  const { keyboard } = page;
  const hasFocus = (target) => target.evaluate((element: Element) => element === document.activeElement);
  async function tabTo(target) {
    await target.waitFor();
    for (let presses = 0; presses < 40 && !(await hasFocus(target)); presses++) await keyboard.press("Tab");
    expect(await hasFocus(target)).toBe(true);
  }
  await page.goto(rig.url);
  await tabTo(field(page, "Access key"));
  await keyboard.type(ROOT_KEY.id);
  await keyboard.press("Tab");
  await keyboard.type(`${ROOT_KEY.secret}\n`);

  await tabTo(button(page, "Create bucket"));
  await keyboard.press("Enter");
  await dialog(page).waitFor();
  await keyboard.press("Escape");
  await dialog(page).waitFor({ state: "detached" });
  expect(await hasFocus(button(page, "Create bucket"))).toBe(true);
  await keyboard.press("Enter");
  await dialog(page).waitFor();
  await keyboard.type("typed\n");
  await sees(page, "Nothing here yet");

  await rig.put({ Bucket: "typed", Key: "file", Body: "" });
  await tabTo(button(page, "Refresh"));
  await keyboard.press("Enter");
  await tabTo(field(page, "Select file"));
  await keyboard.press("Space");
  await keyboard.press("Shift+Tab");
  await keyboard.press("Shift+Tab");
  await keyboard.press("Enter");
  await tabTo(button(dialog(page), "Delete"));
  await keyboard.press("Enter");
  await eventually(() => shownNames(page)).toEqual([]);
  expect(await rig.keys("typed")).toEqual([]);
});

test("the theme follows the system until one is chosen", async () => {
  const page = await rig.signIn("", ROOT_KEY, { colorScheme: "dark" });
  const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  expect(await red()).toBeLessThan(50);
  await field(page, "Theme").selectOption("light");
  await page.reload();
  await button(page, "Sign out").waitFor();
  expect(await red()).toBeGreaterThan(200);
});
