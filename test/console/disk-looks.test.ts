// With CONSOLE_SCREENSHOTS set to a folder, every page is also saved there as a picture.
import { join } from "node:path";
import { PutBucketCorsCommand, PutBucketVersioningCommand } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { ROOT_KEY } from "../support/server.js";
import {
  button,
  card,
  complete,
  field,
  HOSTILE_NAMES,
  makeMedia,
  routeTo,
  sees,
  submit,
  submitKey,
  useConsole,
} from "./rig.js";

const rig = useConsole();
const bucket = "photos";

beforeAll(async () => {
  const { png } = await makeMedia(await rig.open());
  const files = ["2025/a", "2026/a", "drafts/a", "catalogue.csv", "harbour.jpg", "interview.webm", "README.md"];
  await rig.bucket(Object.fromEntries(files.map((key, at) => [key, Buffer.alloc(3000 * (at % 6) ** 4 + 812)])), bucket);
  await rig.bucket(Object.fromEntries(Object.keys(HOSTILE_NAMES).map((key) => [key, key.repeat(20)])), "hostile");
  await rig.bucket({}, "long".repeat(15));
  const CORSRules = [{ AllowedOrigins: ["https://app.example.com"], AllowedMethods: ["GET", "PUT"] }];
  await rig.store.s3.send(new PutBucketCorsCommand({ Bucket: bucket, CORSConfiguration: { CORSRules } }));
  await rig.store.s3.send(
    new PutBucketVersioningCommand({ Bucket: bucket, VersioningConfiguration: { Status: "Enabled" } }),
  );
  for (const Body of ["draft", png])
    await rig.put({
      Bucket: bucket,
      Key: "waves.png",
      Body,
      ContentType: "image/png",
      Metadata: { camera: "canvas" },
      Tagging: "album=sea",
    });
});

test.each([
  ["wide", "light", 1200],
  ["wide", "dark", 1200],
  ["narrow", "light", 360],
  ["narrow", "dark", 360],
])("every page fits a %s window, in %s", async (size, colorScheme, width) => {
  const page = await rig.open({ colorScheme, viewport: { width, height: 720 } });
  async function inspect(name: string) {
    await page.waitForFunction(
      () =>
        !document.querySelector(".loading, [aria-busy=true]") &&
        [...document.querySelectorAll("td")].every((cell) => cell.textContent !== "…"),
    );
    const overflowing = await page.evaluate(() =>
      [document.documentElement, ...document.querySelectorAll("dialog, .card")]
        .filter((box) => box.scrollWidth > box.clientWidth)
        .map((box) => box.outerHTML.slice(0, 80)),
    );
    const folder = process.env.CONSOLE_SCREENSHOTS;
    const fullPage = (await page.locator("dialog, .uploads").count()) === 0;
    if (folder) await page.screenshot({ path: join(folder, `${size}-${colorScheme}-${name}.png`), fullPage });
    expect.soft(overflowing, name).toEqual([]);
  }
  async function visit(name: string, route: string, text: string) {
    await rig.visit(page, route);
    await sees(page.getByRole("main"), text);
    await inspect(name);
  }
  async function open(name: string, control) {
    await control.click();
    await inspect(name);
    await page.keyboard.press("Escape");
  }

  await visit("sign-in", "", "Sign in to Cistern");
  await submitKey(page, ROOT_KEY);
  await visit("buckets", routeTo("buckets"), "hostile");
  await visit("objects", routeTo("objects", { bucket }), "harbour.jpg");
  await visit("hostile", routeTo("objects", { bucket: "hostile" }), "javascript:");
  await field(page, "Select all on this page").check();
  await open("delete", button(page, "Delete"));
  await visit("empty", routeTo("objects", { bucket: "long".repeat(15) }), "Nothing here yet");
  await visit("image", routeTo("object", { bucket, key: "waves.png" }), "album");
  await open("share", button(page, "Share"));
  await visit("text", routeTo("object", { bucket: "hostile", key: "long".repeat(60) }), "No other versions");
  await visit("settings", routeTo("settings", { bucket }), "app.example.com");
  await open("cors", button(card(page, "CORS"), "Edit"));
  await open("lifecycle", button(card(page, "Lifecycle"), "Add rule"));
  await open("quota", button(page, "Set quota"));
  await visit("connect", routeTo("connect"), "awscli");
  await rig.visit(page, routeTo("accounts"));
  await button(card(page, "other"), "Create key").click();
  await submit(page, "Create", { "Only these buckets": "photos" });
  await sees(page, "Copy the secret now");
  await inspect("new-key");
  await complete(page, "Done");
  await inspect("accounts");
  await rig.visit(page, routeTo("activity"));
  const readings = page
    .waitForResponse(/activity/)
    .then(() => page.waitForResponse(/activity/))
    .then(() => page.waitForResponse(/activity/));
  for (let count = 0; count < 30; count++) await rig.read(bucket, "README.md");
  await readings;
  await inspect("activity");
  await visit("failed", routeTo("objects", { bucket: "missing" }), "does not exist");
  await page
    .locator("input[type=file]")
    .last()
    .setInputFiles({ name: "report.pdf", mimeType: "application/pdf", buffer: Buffer.alloc(9) });
  await sees(card(page, "Uploads"), "does not exist");
  await inspect("uploads");
});
