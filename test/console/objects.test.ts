import { PutBucketVersioningCommand } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import {
  button,
  card,
  complete,
  dialog,
  downloadBy,
  eventually,
  field,
  HOSTILE_NAMES,
  link,
  makeMedia,
  routeTo,
  sees,
  shownNames,
  useConsole,
} from "./rig.js";

const rig = useConsole();

const sharedLink = async (page) => {
  await button(page, "Share").click();
  return (await dialog(page).locator("pre").textContent()) as string;
};

test("folders are browsed and searched by prefix", async () => {
  const bucket = await rig.bucket({
    "a/": "",
    "a/b/deep": "",
    "a/apple": "",
    "a/apricot": "",
    "a/cherry": "",
    top: "",
  });
  const page = await rig.signIn();
  await link(page, bucket).click();
  await eventually(() => shownNames(page)).toEqual(["a/", "top"]);
  await link(page, "a/").click();
  await eventually(() => shownNames(page)).toEqual(["b/", "apple", "apricot", "cherry"]);
  await field(page, "Search by prefix").fill("ap");
  await page.keyboard.press("Enter");
  await eventually(() => shownNames(page)).toEqual(["apple", "apricot"]);
  await field(page, "Search by prefix").fill("x");
  await button(page, "Search").click();
  await sees(page, "No name starts that way");
  await page.goBack();
  await eventually(() => shownNames(page)).toEqual(["apple", "apricot"]);
  expect(await field(page, "Search by prefix").inputValue()).toBe("ap");
  await link(page, bucket).click();
  await eventually(() => shownNames(page)).toEqual(["a/", "top"]);
});

test("hostile names stay text, and each leads to its own bytes", async () => {
  const bucket = await rig.bucket(
    Object.fromEntries(Object.keys(HOSTILE_NAMES).map((key) => [`../${key}`, `of ${JSON.stringify(key)}`])),
  );
  const page = await rig.signIn(routeTo("objects", { bucket }));
  await link(page, "../").click();
  await eventually(async () => (await shownNames(page)).sort()).toEqual(Object.values(HOSTILE_NAMES).sort());
  for (const [key, shown] of Object.entries(HOSTILE_NAMES)) {
    const content = `of ${JSON.stringify(key)}`;
    await link(page.getByRole("table"), shown).click();
    expect(await card(page, "Preview").locator("pre").textContent()).toBe(content);
    expect(await page.locator("h1").textContent()).toBe(shown);
    expect(String((await downloadBy(page, link(page, "Download"))).bytes)).toBe(content);
    expect(await (await fetch(await sharedLink(page))).text()).toBe(content);
    await page.goBack();
  }
  await field(page, "Select all on this page").check();
  await button(page, "Delete").click();
  await complete(page, "Delete");
  await sees(page, "Nothing here yet");
  expect(await rig.keys(bucket)).toEqual([]);
});

test("images, video and text are previewed, and other bytes are not", async () => {
  const { png, webm } = await makeMedia(await rig.open());
  const bucket = await rig.bucket({ "picture.png": png, binary: png, empty: "", "long.txt": "é".repeat(200_000) });
  await rig.put({ Bucket: bucket, Key: "film", Body: webm, ContentType: "video/webm" });
  const page = await rig.signIn(routeTo("object", { bucket, key: "picture.png" }));
  const preview = card(page, "Preview");
  await eventually(() => preview.locator("img").evaluate((image: any) => image.naturalWidth)).toBe(640);
  expect(await downloadBy(page, link(page, "Download"))).toEqual({ name: "picture.png", bytes: png });
  await rig.visit(page, routeTo("object", { bucket, key: "film" }));
  await eventually(() => preview.locator("video").evaluate((video: any) => video.videoWidth)).toBe(640);
  await rig.visit(page, routeTo("object", { bucket, key: "long.txt" }));
  await sees(preview, "These are the first 256 KiB");
  expect(await preview.locator("pre").textContent()).toBe("é".repeat(131_072));
  await rig.visit(page, routeTo("object", { bucket, key: "binary" }));
  await sees(preview, "Download it to open it");
  await rig.visit(page, routeTo("object", { bucket, key: "empty" }));
  await sees(preview, "The object is empty");
  await rig.visit(page, routeTo("object", { bucket, key: "missing" }));
  await sees(page, "This object is not there");
});

test("metadata and tags are shown as text", async () => {
  const bucket = await rig.bucket();
  const markup = '<img src=x onerror="alert(1)">';
  await rig.put({
    Bucket: bucket,
    Key: "k",
    Body: "x",
    ContentType: markup,
    CacheControl: "max-age=7",
    Metadata: { note: markup },
    Tagging: "colour=deep%20blue",
  });
  const page = await rig.signIn(routeTo("object", { bucket, key: "k" }));
  await sees(card(page, "Details"), markup);
  await sees(card(page, "Details"), "max-age=7");
  expect(await card(page, "Metadata").locator("bdi").allTextContents()).toEqual(["note", markup]);
  await eventually(() => card(page, "Tags").locator("bdi").allTextContents()).toEqual(["colour", "deep blue"]);
});

test("an old version is shown and restored, also after a delete", async () => {
  const bucket = await rig.bucket();
  const key = "notes/a+b <i>.txt";
  await rig.store.s3.send(
    new PutBucketVersioningCommand({ Bucket: bucket, VersioningConfiguration: { Status: "Enabled" } }),
  );
  for (const Body of ["first", "second"]) await rig.put({ Bucket: bucket, Key: key, Body });
  await rig.put({ Bucket: bucket, Key: `${key}.bak`, Body: "neighbour" });
  const page = await rig.signIn(routeTo("object", { bucket, key }));
  const [versions, preview] = [card(page, "Versions"), card(page, "Preview")];
  const rowCount = () => versions.locator("tbody tr").count();
  await eventually(rowCount).toBe(2);
  await versions.getByRole("link").last().click();
  await sees(preview, "first");
  expect(await (await fetch(await sharedLink(page))).text()).toBe("first");
  await complete(page, "Close");
  await link(page, "Show the current one").click();
  await sees(preview, "second");
  await versions.getByRole("button", { name: "Restore the" }).click();
  await complete(page, "Restore");
  await sees(preview, "first");
  await eventually(rowCount).toBe(3);

  await button(page, "Delete").click();
  await complete(page, "Delete");
  await eventually(() => shownNames(page)).toEqual(["a+b <i>.txt.bak"]);
  await field(page, "Show deleted").check();
  await link(page, "a+b <i>.txt").click();
  await sees(page, "This object is not there");
  await versions.getByRole("button", { name: "Restore the" }).nth(1).click();
  await complete(page, "Restore");
  await sees(preview, "second");
  expect(String(await rig.read(bucket, key))).toBe("second");
  await eventually(rowCount).toBe(5);
  await versions.getByRole("button", { name: "Remove the" }).last().click();
  await complete(page, "Remove");
  await eventually(rowCount).toBe(4);
});

test("many objects and a folder are deleted, but only after a confirmation", async () => {
  const bucket = await rig.bucket({ one: "", two: "", keep: "", "logs-kept/x": "" });
  for (let start = 0; start < 1050; start += 50)
    await Promise.all(
      Array.from({ length: 50 }, (_, at) => rig.put({ Bucket: bucket, Key: `logs/${at}/${start}`, Body: "" })),
    );
  const page = await rig.signIn(routeTo("objects", { bucket }));
  for (const name of ["one", "two", "logs/"]) await field(page, `Select ${name}`).check();
  await button(page, "Delete").click();
  await sees(dialog(page), "Delete 2 objects and 1 folder?");
  await complete(page, "Cancel");
  expect(await rig.keys(bucket)).toHaveLength(1054);
  await button(page, "Delete").click();
  await complete(page, "Delete");
  await eventually(() => shownNames(page)).toEqual(["logs-kept/", "keep"]);
  expect(await rig.keys(bucket)).toEqual(["keep", "logs-kept/x"]);
  expect(await button(page, "Delete").isDisabled()).toBe(true);
});

test("a link has the chosen lifetime, and is copied", async () => {
  const bucket = await rig.bucket({ file: "shared" });
  const page = await rig.signIn(routeTo("object", { bucket, key: "file" }), undefined, {
    permissions: ["clipboard-read", "clipboard-write"],
  });
  expect(await sharedLink(page)).toContain("X-Amz-Expires=3600&");
  await field(page, "Expires after").selectOption({ label: "7 days" });
  await sees(dialog(page), "X-Amz-Expires=604800&");
  await button(page, "Copy Link").click();
  await sees(dialog(page), "Copied");
  expect(await (await fetch(await page.evaluate(() => navigator.clipboard.readText()))).text()).toBe("shared");
});

test("a listing that fails says what to do, and can be tried again", async () => {
  const bucket = await rig.bucket({ file: "" });
  const page = await rig.signIn(routeTo("connect"));
  await page.context().setOffline(true);
  await page.evaluate((route) => location.assign(route), routeTo("objects", { bucket }));
  await sees(page.getByRole("alert"), "Check your connection");
  for (const error of rig.takeErrors()) expect(error).toContain("ERR_INTERNET_DISCONNECTED");
  await page.context().setOffline(false);
  await button(page, "Try again").click();
  await eventually(() => shownNames(page)).toEqual(["file"]);
});

test("restoring warns where it would replace a version for good", async () => {
  const Bucket = await rig.bucket();
  for (const Status of ["Enabled", "Suspended"] as const) {
    await rig.store.s3.send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status } }));
    await rig.put({ Bucket, Key: "k", Body: Status });
  }
  const page = await rig.signIn(routeTo("object", { bucket: Bucket, key: "k" }));
  await page.getByRole("button", { name: "Restore the" }).click();
  expect(await dialog(page).textContent()).toContain("it replaces for good");
});
