import { randomBytes } from "node:crypto";
import { mkdir, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { CreateBucketCommand, HeadObjectCommand, ListMultipartUploadsCommand } from "@aws-sdk/client-s3";
import { afterAll, expect, test } from "vitest";
import { scratchFolder } from "../support/server.js";
import {
  button,
  card,
  complete,
  dialog,
  eventually,
  holdWrites,
  routeTo,
  sees,
  shownNames,
  useConsole,
} from "./rig.js";

const rig = useConsole();
const scratch = await scratchFolder();
afterAll(() => rm(scratch, { recursive: true }));

const LARGE = randomBytes(33 * 1024 * 1024);

async function onDisk(files: Record<string, string | Buffer>) {
  for (const [name, content] of Object.entries(files)) {
    await mkdir(dirname(join(scratch, name)), { recursive: true });
    await writeFile(join(scratch, name), content);
  }
}

async function choose(page, label: string, ...names: string[]) {
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, label).click()]);
  await chooser.setFiles(names.map((name) => join(scratch, name)));
}

/** As the operating system would, so that folders arrive as folders. */
async function dragIn(page, ...names: string[]) {
  const devtools = await page.context().newCDPSession(page);
  const data = { items: [], files: names.map((name) => join(scratch, name)), dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"])
    await devtools.send("Input.dispatchDragEvent", { type, x: 600, y: 400, data });
}

test("files and folders are dragged in", async () => {
  // A browser lists a folder 100 entries at a time.
  const many = Object.fromEntries(Array.from({ length: 105 }, (_, at) => [`tree/many/${at}`, String(at)]));
  const files = { ...many, "tree/<b>&é.txt": "markup", "tree/empty": "", "loose.html": "<p>hi</p>" };
  await onDisk(files);
  const bucket = await rig.bucket();
  const page = await rig.signIn(routeTo("objects", { bucket, prefix: "in/" }));
  await sees(page, "Drag files or folders here");
  await dragIn(page, "tree", "loose.html");
  await sees(card(page, "Uploads"), "Uploaded 108 of 108 files");
  await eventually(() => shownNames(page)).toEqual(["tree/", "loose.html"]);
  for (const [name, content] of Object.entries(files))
    expect(String(await rig.read(bucket, `in/${name}`))).toBe(content);
  const { ContentType } = await rig.store.s3.send(new HeadObjectCommand({ Bucket: bucket, Key: "in/loose.html" }));
  expect(ContentType).toBe("text/html");
});

test("a folder is chosen with the button, into a new folder", async () => {
  await onDisk({ "chosen/a/b": "deep" });
  const bucket = await rig.bucket();
  const page = await rig.signIn(routeTo("objects", { bucket }));
  await button(page, "New folder").click();
  await complete(page, "Open", { Name: "fresh" });
  await page.getByRole("heading", { name: "fresh" }).waitFor();
  await choose(page, "Upload folder", "chosen");
  await sees(page, "Uploaded 1 of 1 file");
  expect(await rig.keys(bucket)).toEqual(["fresh/chosen/a/b"]);
});

test("a large file goes in parts", async () => {
  await onDisk({ "large\u0001": LARGE });
  const bucket = await rig.bucket();
  const page = await rig.signIn(routeTo("objects", { bucket }));
  await choose(page, "Upload files", "large\u0001");
  await sees(page, "Uploaded 1 of 1 file");
  expect((await rig.read(bucket, "large\u0001")).equals(LARGE)).toBe(true);
  const { ETag } = await rig.store.s3.send(new HeadObjectCommand({ Bucket: bucket, Key: "large\u0001" }));
  expect(ETag).toMatch(/-3"$/);
});

const unfinishedIn = async (Bucket: string) =>
  (await rig.store.s3.send(new ListMultipartUploadsCommand({ Bucket }))).Uploads ?? [];

async function beginSlowUpload() {
  await onDisk({ slow: LARGE });
  const Bucket = await rig.bucket();
  const page = await rig.signIn(routeTo("objects", { bucket: Bucket }));
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Network.enable");
  await devtools.send("Network.emulateNetworkConditions", {
    offline: false,
    latency: 0,
    downloadThroughput: -1,
    uploadThroughput: 300_000,
  });
  await choose(page, "Upload files", "slow");
  await eventually(() => page.getByRole("progressbar").evaluate((bar: any) => bar.value)).toBeGreaterThan(0);
  expect(await unfinishedIn(Bucket)).toHaveLength(1);
  return { Bucket, page };
}

test("a newer upload of a name ends the older one", async () => {
  const { Bucket, page } = await beginSlowUpload();
  await onDisk({ "newer/slow": "corrected" });
  await choose(page, "Upload files", "newer/slow");
  await sees(card(page, "Uploads"), "Uploaded 1 of 2 files");
  await button(card(page, "Uploads"), "Close").waitFor();
  expect([await unfinishedIn(Bucket), String(await rig.read(Bucket, "slow"))]).toEqual([[], "corrected"]);
});

test("signing out asks about running uploads, and leaves no parts", async () => {
  const { Bucket, page } = await beginSlowUpload();
  await button(page, "Sign out").click();
  await button(dialog(page), "Sign out").click();
  await button(page, "Sign in").waitFor();
  expect(await unfinishedIn(Bucket)).toEqual([]);
});

test("an upload that is too far along to be cancelled is reported as done", async () => {
  await onDisk({ quick: "sent" });
  const bucket = await rig.bucket();
  const page = await rig.signIn(routeTo("objects", { bucket }));
  const release = await holdWrites(page);
  await Promise.all([
    page.waitForRequest((request) => request.method() === "PUT"),
    choose(page, "Upload files", "quick"),
  ]);
  await button(page, "Cancel quick").click();
  release();
  await sees(page, "Uploaded 1 of 1 file");
  expect(await rig.keys(bucket)).toEqual(["quick"]);
});

test("an upload shows its progress, and leaves nothing when it is cancelled", async () => {
  const { Bucket, page } = await beginSlowUpload();
  await button(page, "Cancel slow").click();
  await sees(card(page, "Uploads"), "cancelled");
  expect([await unfinishedIn(Bucket), await rig.keys(Bucket)]).toEqual([[], []]);
});

test("a failed upload says why, and can be tried again", async () => {
  await onDisk({ early: "bird" });
  const page = await rig.signIn(routeTo("objects", { bucket: "not-yet" }));
  await choose(page, "Upload files", "early");
  await sees(card(page, "Uploads"), "The bucket does not exist");
  await rig.store.s3.send(new CreateBucketCommand({ Bucket: "not-yet" }));
  await button(page, "Retry failed").click();
  await eventually(() => shownNames(page)).toEqual(["early"]);
  await button(card(page, "Uploads"), "Close").click();
  await card(page, "Uploads").waitFor({ state: "detached" });
});
