import { PutBucketAclCommand } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { OTHER_KEY, ROOT_KEY } from "../support/server.js";
import {
  button,
  card,
  complete,
  dialog,
  eventually,
  field,
  link,
  routeTo,
  sees,
  shownNames,
  submit,
  submitKey,
  useConsole,
} from "./rig.js";

const rig = useConsole();
const UNAUTHORIZED = expect.stringContaining("status of 401");

async function createKey(page, account: string, { buckets = "", readOnly = false } = {}) {
  await button(card(page, account), "Create key").click();
  await field(page, "Read only").setChecked(readOnly);
  await submit(page, "Create", { "Only these buckets": buckets });
  await sees(page, "Copy the secret now");
  const [id, secret] = await dialog(page).locator("pre").allTextContents();
  await complete(page, "Done");
  return { id: id!, secret: secret! };
}

test("a user signs in, stays so over a reload, and signs out", async () => {
  const page = await rig.open();
  await page.goto(rig.url);
  await submitKey(page, { ...ROOT_KEY, secret: "wrong" });
  await sees(page.getByRole("alert"), "The access key or the secret key is wrong");
  expect(rig.takeErrors()).toEqual([UNAUTHORIZED]);

  await submitKey(page, ROOT_KEY);
  await sees(page, "No buckets yet");
  await page.reload();
  await sees(page, "No buckets yet");
  expect(await page.context().cookies()).toMatchObject([{ httpOnly: true, sameSite: "Strict" }]);
  expect(await page.evaluate(() => JSON.stringify([document.cookie, localStorage]))).not.toContain(ROOT_KEY.secret);

  await button(page, "Sign out").click();
  await button(page, "Sign in").waitFor();
  expect(await page.context().cookies()).toEqual([]);
});

test("root makes an account, a key and a quota, and takes them away again", async () => {
  const page = await rig.signIn(routeTo("accounts"));
  await button(page, "Create account").click();
  await submit(page, "Create", { Name: "other" });
  await sees(dialog(page), "An account of this name exists");
  await complete(page, "Create", { Name: "app", "Display name (optional)": "<b>App</b>" });
  await sees(card(page, "app"), "<b>App</b>");
  const key = await createKey(page, "app");

  await button(card(page, "app"), "Add quota").click();
  await complete(page, "Save", { Size: "1.5", Objects: "7" });
  await sees(card(page, "app"), "may hold 1.5 GiB and 7 objects");
  await button(card(page, "app"), "Add quota").click();
  await submit(page, "Save", { Objects: "9" });
  await sees(dialog(page), "has a quota already");
  await complete(page, "Cancel");
  await button(card(page, "app"), "Change").click();
  await complete(page, "Save", { Objects: "" });
  await sees(card(page, "app"), "may hold 1.5 GiB, and");

  const theirs = await rig.signIn("", key);
  await sees(theirs, "No buckets yet");
  await button(page, `Revoke ${key.id}`).click();
  await complete(page, "Revoke");
  await sees(card(page, "app"), "No keys yet");
  await theirs.reload();
  await button(theirs, "Sign in").waitFor();
  expect(rig.takeErrors()).toEqual([UNAUTHORIZED]);

  await button(card(page, "app"), "Remove").click();
  await complete(page, "Remove");
  await card(page, "app").waitFor({ state: "detached" });
});

test("a session that ends leads to the sign-in page, and from there back", async () => {
  const bucket = await rig.bucket({ a: "" });
  const page = await rig.signIn(routeTo("objects", { bucket }));
  await link(page, "a").waitFor();
  await page.context().clearCookies();
  await button(page, "Refresh").click();
  await sees(page, "Your session has ended");
  expect(rig.takeErrors()).toEqual([UNAUTHORIZED]);
  await submitKey(page, ROOT_KEY);
  await link(page, "a").waitFor();
});

test("another account sees neither root's pages nor its buckets, until one is shared", async () => {
  const bucket = await rig.bucket({ secret: "x" });
  const page = await rig.signIn("", OTHER_KEY);
  await sees(page, "No buckets yet");
  expect(await page.getByRole("navigation", { name: "Sections" }).getByRole("link").allTextContents()).toEqual([
    "Buckets",
    "Connect",
  ]);
  await rig.visit(page, routeTo("accounts"));
  await sees(page, "There is no such page for this key");
  await link(page, "Go to your buckets").click();
  await button(page, "Open by name").click();
  await complete(page, "Open", { Name: bucket });
  await sees(page, "This key may not do that");

  await rig.store.s3.send(new PutBucketAclCommand({ Bucket: bucket, GrantRead: 'id="other"' }));
  await button(page, "Try again").click();
  await eventually(() => shownNames(page)).toEqual(["secret"]);
});

test("a read-only key for one bucket is offered nothing more", async () => {
  const bucket = await rig.bucket({ report: "figures" });
  const key = await createKey(await rig.signIn(routeTo("accounts")), "root", { buckets: bucket, readOnly: true });
  const page = await rig.signIn("", key);
  const buttons = () => page.getByRole("main").getByRole("button").allTextContents();
  await eventually(() => page.locator("td.main").allTextContents()).toEqual([bucket]);
  expect(await buttons()).toEqual(["Open by name"]);
  await link(page, bucket).click();
  await link(page, "report").waitFor();
  expect(await buttons()).toEqual(["Search", "Refresh"]);
  await link(page, "report").click();
  await sees(page, "figures");
  expect(await buttons()).toEqual(["Share"]);
  await rig.visit(page, routeTo("settings", { bucket }));
  await sees(page, "Off: what is overwritten");
  await eventually(() => page.locator(".loading").count()).toBe(0);
  expect(await field(page, "Policy JSON").isDisabled()).toBe(true);
  expect(await buttons()).toEqual([]);
});

test("signing out in one tab signs out the others", async () => {
  const page = await rig.signIn();
  const second = await page.context().newPage();
  await rig.visit(second, routeTo("connect"));
  await button(second, "Sign out").click();
  await button(page, "Sign in").waitFor();
  expect(await page.context().cookies()).toEqual([]);
});
