import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { Browser } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser } from "../support/browser.js";
import { type CloudFiles, linesOf, signedFields, useCloudFiles } from "../support/cloud-files.js";
import { MIB, md5 } from "../support/s3.js";

const MAX_FILE_SIZE = 4 * MIB;

let client: CloudFiles, browser: Browser, siteUrl: string;
useCloudFiles(async (session) => {
  client = session;
  await client.post("", { "x-account-meta-temp-url-key": "mykey" });
});

/** A website whose page `/container/prefix` has a form that uploads there. */
const site = createServer(({ url }, response) => {
  const fields = signedFields("mykey", client.accountPath + url, {
    redirect: `${siteUrl}/done`,
    max_file_size: MAX_FILE_SIZE,
  });
  const hidden = Object.entries(fields).map(([name, value]) => `<input type="hidden" name="${name}" value="${value}">`);
  response.setHeader("content-type", "text/html; charset=utf-8");
  response.end(`<form action="${client.storageUrl}${url}" method="POST" enctype="multipart/form-data">
    ${hidden.join("")}<input type="file" name="unused"><input type="file" name="file1" multiple><input type="submit">
  </form>`);
});

beforeAll(async () => {
  await once(site.listen(0, "127.0.0.1"), "listening");
  siteUrl = `http://127.0.0.1:${site.address().port}`;
  browser = await launchBrowser();
});
afterAll(async () => {
  await browser?.close();
  site.close();
});

/** Returns the query with which the browser comes back to the website. */
async function upload(path, files) {
  const page = await browser.newPage();
  await page.goto(siteUrl + path);
  await page.setInputFiles("[name=file1]", files);
  await page.click("[type=submit]");
  await page.waitForURL(/\/done\?/);
  return Object.fromEntries(new URL(page.url()).searchParams);
}

test("Chromium uploads files through a form", async () => {
  const box = await client.container();
  const photo = { name: "café 日本.png", mimeType: "image/png", buffer: randomBytes(3 * MIB) };
  const note = { name: "note.txt", mimeType: "text/plain", buffer: Buffer.from("ends in a line\r\n") };
  expect(await upload(`${box}/user_`, [photo, note])).toEqual({ status: "201", message: "" });
  expect(JSON.parse((await client.get(`${box}?format=json`)).text)).toMatchObject(
    [photo, note].map(({ name, mimeType, buffer }) => ({
      name: `user_${name}`,
      content_type: mimeType,
      hash: md5(buffer),
    })),
  );
});

test("Chromium is sent back with the reason when a file is far too large", async () => {
  const box = await client.container();
  const film = { name: "film.mp4", mimeType: "video/mp4", buffer: Buffer.alloc(5 * MAX_FILE_SIZE) };
  expect(await upload(box, [film])).toEqual({ status: "400", message: "max_file_size exceeded" });
  expect(linesOf(await client.get(box))).toEqual([]);
});
