import {
  DeleteBucketPolicyCommand,
  GetBucketLifecycleConfigurationCommand,
  GetBucketPolicyCommand,
  GetBucketVersioningCommand,
  HeadBucketCommand,
  PutBucketLifecycleConfigurationCommand,
  PutBucketPolicyCommand,
  PutBucketVersioningCommand,
} from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import {
  button,
  card,
  complete,
  dialog,
  eventually,
  field,
  HOSTILE_NAMES,
  holdWrites,
  link,
  routeTo,
  sees,
  submit,
  useConsole,
} from "./rig.js";

const rig = useConsole();

async function settingsOf(objects = {}) {
  const Bucket = await rig.bucket(objects);
  return { Bucket, page: await rig.signIn(routeTo("settings", { bucket: Bucket })) };
}

const anonymousStatus = async (path: string) => (await fetch(`${rig.store.url}/${path}`, { method: "HEAD" })).status;

test("a bucket is created, counted, emptied and deleted", async () => {
  const page = await rig.signIn();
  await button(page, "Create bucket").click();
  await submit(page, "Create", { Name: "<b>/.." });
  await sees(dialog(page).getByRole("alert"), "3 to 63 lower-case letters");
  await complete(page, "Create", { Name: "photos" });
  await sees(page, "Nothing here yet");

  const Bucket = "photos";
  await rig.store.s3.send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: "Enabled" } }));
  for (const Key of [...Object.keys(HOSTILE_NAMES), ".."]) await rig.put({ Bucket, Key, Body: Buffer.alloc(1024) });
  await link(page.getByRole("banner"), "Buckets").click();
  await eventually(async () => (await page.locator("tbody td").allTextContents()).slice(0, 3)).toEqual([
    "photos",
    "12",
    "12 KiB",
  ]);

  await button(page, "Create bucket").click();
  await submit(page, "Create", { Name: "photos" });
  await sees(dialog(page), "You have a bucket of this name");
  await complete(page, "Cancel");

  await link(page, "Settings of photos").click();
  await button(page, "Delete bucket").click();
  await submit(page, "Delete");
  await sees(dialog(page), "Empty it first");
  await complete(page, "Cancel");
  await button(page, "Empty bucket").click();
  await submit(page, "Delete", { "Type the bucket's name to confirm": "photo" });
  await sees(dialog(page), "Type photos to confirm");
  expect(await rig.keys(Bucket)).toHaveLength(12);
  await complete(page, "Delete", { "Type the bucket's name to confirm": "photos" });
  await button(page, "Delete bucket").click();
  await complete(page, "Delete");
  await sees(page, "No buckets yet");
  await expect(rig.store.s3.send(new HeadBucketCommand({ Bucket }))).rejects.toMatchObject({ name: "NotFound" });
});

test("versioning is turned on and suspended", async () => {
  const { Bucket, page } = await settingsOf();
  const status = async () => (await rig.store.s3.send(new GetBucketVersioningCommand({ Bucket }))).Status;
  await button(page, "Turn versioning on").click();
  await sees(page, "On: what is overwritten");
  expect(await status()).toBe("Enabled");
  await button(page, "Suspend versioning").click();
  await sees(page, "Suspended: old versions stay");
  expect(await status()).toBe("Suspended");
});

test("public access goes on and off, and leaves the rest of the policy", async () => {
  const { Bucket, page } = await settingsOf({ file: "x" });
  const [policy, access] = [card(page, "Policy"), card(page, "Public access")];
  const statement = {
    Sid: "Own",
    Effect: "Allow",
    Principal: { AWS: "other" },
    Action: "s3:ListBucket",
    Resource: `arn:aws:s3:::${Bucket}`,
  };
  await field(page, "Policy JSON").fill("{ not json");
  await button(policy, "Save").click();
  await policy.getByRole("alert").waitFor();
  await field(page, "Policy JSON").fill(JSON.stringify({ Statement: statement }));
  await button(policy, "Save").click();
  await sees(policy, "Saved");

  await field(page, "Let anyone read the objects").check();
  await button(access, "Save").click();
  await sees(access, "This bucket is public through its policy");
  await eventually(() => field(page, "Policy JSON").inputValue()).toContain("PublicRead");
  expect(await anonymousStatus(`${Bucket}/file`)).toBe(200);

  await field(page, "Ignore a public policy").check();
  await button(access, "Save").click();
  await sees(access, "Neither the bucket's policy nor its ACL is public");
  expect(await anonymousStatus(`${Bucket}/file`)).toBe(403);

  await field(page, "Let anyone read the objects").uncheck();
  await button(access, "Save").click();
  await eventually(() => field(page, "Policy JSON").inputValue()).not.toContain("PublicRead");
  const { Policy } = await rig.store.s3.send(new GetBucketPolicyCommand({ Bucket }));
  expect(JSON.parse(Policy!).Statement).toEqual([statement]);

  await field(page, "Policy JSON").fill("");
  await button(policy, "Save").click();
  await sees(policy, "Saved");
  await expect(rig.store.s3.send(new GetBucketPolicyCommand({ Bucket }))).rejects.toMatchObject({
    name: "NoSuchBucketPolicy",
  });
});

test("a CORS rule is added, edited and removed", async () => {
  const { Bucket, page } = await settingsOf();
  const cors = card(page, "CORS");
  const preflight = async (method: string) => {
    const headers = { origin: "https://app.example.com", "access-control-request-method": method };
    return (await fetch(`${rig.store.url}/${Bucket}/key`, { method: "OPTIONS", headers })).status;
  };
  await button(cors, "Add rule").click();
  await complete(page, "Add", { Origins: "https://app.example.com" });
  await sees(cors, "https://app.example.com may GET");
  expect([await preflight("GET"), await preflight("PUT")]).toEqual([200, 403]);
  await button(cors, "Edit").click();
  await field(page, "PUT").check();
  await complete(page, "Save");
  await sees(cors, "may GET, PUT");
  expect(await preflight("PUT")).toBe(200);
  await button(cors, "Remove").click();
  await complete(page, "Remove");
  await sees(cors, "No rules");
  expect(await preflight("GET")).toBe(403);
});

test("lifecycle rules keep what the form does not show, and what changed meanwhile", async () => {
  const Bucket = await rig.bucket();
  const tagged = {
    ID: "tagged",
    Status: "Enabled",
    Filter: { And: { Prefix: "t/", Tags: [{ Key: "k", Value: "v" }] } },
    Expiration: { Days: 1 },
  };
  const setRules = (Rules: any[]) =>
    rig.store.s3.send(new PutBucketLifecycleConfigurationCommand({ Bucket, LifecycleConfiguration: { Rules } }));
  await setRules([tagged]);
  const page = await rig.signIn(routeTo("settings", { bucket: Bucket }));
  const lifecycle = card(page, "Lifecycle");
  await button(lifecycle, "Edit").click();
  await complete(page, "Save", { "Days until objects are deleted": "2" });
  await sees(lifecycle, "objects after 2 days");
  await button(lifecycle, "Add rule").click();
  await complete(page, "Add", { Name: "<i>logs</i>", Prefix: "logs/", "Days until old versions are deleted": "30" });
  await sees(lifecycle, "Under logs/, deletes old versions after 30 days");
  expect((await rig.store.s3.send(new GetBucketLifecycleConfigurationCommand({ Bucket }))).Rules).toEqual([
    { ...tagged, Expiration: { Days: 2 } },
    {
      ID: "<i>logs</i>",
      Status: "Enabled",
      Filter: { Prefix: "logs/" },
      NoncurrentVersionExpiration: { NoncurrentDays: 30 },
    },
  ]);

  await setRules([tagged]);
  await button(lifecycle, "Remove").last().click();
  await submit(page, "Remove");
  await sees(dialog(page), "changed elsewhere");
});

test("a quota is set and lifted", async () => {
  const { Bucket, page } = await settingsOf();
  const large = { Bucket, Key: "large", Body: Buffer.alloc(3000) };
  await button(page, "Set quota").click();
  await field(page, "Unit").selectOption({ label: "KiB" });
  await complete(page, "Save", { Size: "2" });
  await sees(card(page, "Quota"), "At most 2 KiB");
  await expect(rig.put(large)).rejects.toMatchObject({ name: "QuotaExceeded" });
  await button(page, "Set quota").click();
  await complete(page, "Save", { Size: "" });
  await sees(card(page, "Quota"), "no quota");
  await rig.put(large);
});

test("the CDN is switched on and off", async () => {
  const { page } = await settingsOf({ file: "public" });
  const cdn = card(page, "CDN");
  await field(page, "Publish every object at a public address").check();
  await field(page, "Seconds that caches keep an object").fill("5");
  await button(cdn, "Save").click();
  await sees(cdn.getByRole("alert"), "from 900");
  await field(page, "Seconds that caches keep an object").fill("1000");
  await button(cdn, "Save").click();
  const address = `${await cdn.locator("pre").textContent()}/file`;
  const reply = await fetch(address);
  expect([await reply.text(), reply.headers.get("cache-control")]).toEqual([
    "public",
    expect.stringContaining("max-age=1000"),
  ]);
  await field(page, "Publish every object at a public address").uncheck();
  await button(cdn, "Save").click();
  await cdn.locator("pre").waitFor({ state: "detached" });
  expect((await fetch(address, { method: "HEAD" })).status).toBe(404);
});

const setStatement = (Bucket: string, statement: object) =>
  rig.store.s3.send(new PutBucketPolicyCommand({ Bucket, Policy: JSON.stringify({ Statement: [statement] }) }));
const readByAll = (path: string) => ({
  Effect: "Allow",
  Principal: { AWS: ["*"] },
  Action: ["s3:GetObject"],
  Resource: `arn:aws:s3:::${path}`,
});

test("a stale form does not publish a bucket again", async () => {
  const Bucket = await rig.bucket({ file: "x" });
  await setStatement(Bucket, { Sid: "AnyName", ...readByAll(`${Bucket}/*`) });
  const page = await rig.signIn(routeTo("settings", { bucket: Bucket }));
  expect(await field(page, "Let anyone read the objects").isChecked()).toBe(true);
  await field(page, "Policy JSON").waitFor();
  await rig.store.s3.send(new DeleteBucketPolicyCommand({ Bucket }));
  for (const name of ["Public access", "Policy"]) {
    await button(card(page, name), "Save").click();
    await sees(card(page, name), "changed elsewhere");
  }
  expect(await anonymousStatus(`${Bucket}/file`)).toBe(403);
});

test("a narrower statement is not taken for public reading, whatever its name", async () => {
  const Bucket = await rig.bucket();
  await setStatement(Bucket, { Sid: "PublicRead", ...readByAll(`${Bucket}/open/*`) });
  const page = await rig.signIn(routeTo("settings", { bucket: Bucket }));
  await sees(page, "This bucket is public through its policy");
  expect(await field(page, "Let anyone read the objects").isChecked()).toBe(false);
});

test("an owner can remove a policy that denies everything", async () => {
  const Bucket = await rig.bucket();
  await setStatement(Bucket, { Effect: "Deny", Principal: "*", Action: "s3:*", Resource: `arn:aws:s3:::${Bucket}` });
  const page = await rig.signIn(routeTo("settings", { bucket: Bucket }));
  await field(page, "Policy JSON").fill("");
  await button(card(page, "Policy"), "Save").click();
  await sees(card(page, "Policy"), "Saved");
  expect(await rig.keys(Bucket)).toEqual([]);
});

test("a deleted bucket's successor is not on the CDN", async () => {
  const { Bucket, page } = await settingsOf();
  await field(page, "Publish every object at a public address").check();
  await button(card(page, "CDN"), "Save").click();
  const address = await card(page, "CDN").locator("pre").textContent();
  await button(page, "Delete bucket").click();
  await complete(page, "Delete");
  await rig.bucket({ file: "private" }, Bucket);
  expect((await fetch(`${address}/file`, { method: "HEAD" })).status).toBe(404);
});

test("a dialog cannot be cancelled once its change is on the way", async () => {
  const { page } = await settingsOf();
  await button(card(page, "CORS"), "Add rule").click();
  const release = await holdWrites(page);
  await submit(page, "Add", { Origins: "*" });
  await eventually(() => button(dialog(page), "Cancel").isDisabled()).toBe(true);
  await page.keyboard.press("Escape");
  expect(await dialog(page).isVisible()).toBe(true);
  release();
  await sees(card(page, "CORS"), "* may GET");
});
