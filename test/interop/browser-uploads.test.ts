import { once } from "node:events";
import { createServer } from "node:http";
import { PutObjectCommand } from "@aws-sdk/client-s3";
import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser } from "../support/browser.js";
import { etagOf, newBucket, outcome, readText, useServer } from "../support/s3.js";

let s3, Bucket, browser, page, origin;
useServer((session) => ({ s3, Bucket } = session));

const site = createServer((_, reply) => reply.setHeader("content-type", "text/html").end("<!doctype html><body>"));

beforeAll(async () => {
  await once(site.listen(0, "127.0.0.1"), "listening");
  origin = `http://127.0.0.1:${(site.address() as any).port}`;
  const rule = {
    AllowedOrigins: [origin],
    AllowedMethods: ["PUT", "POST"],
    AllowedHeaders: ["*"],
    ExposeHeaders: ["ETag"],
  };
  await s3.putBucketCors({ Bucket, CORSConfiguration: { CORSRules: [rule] } });
  browser = await launchBrowser();
  page = await browser.newPage();
  await page.goto(origin);
});

afterAll(async () => {
  await browser?.close();
  site.close();
});

async function putFromPage(bucket) {
  const link = await getSignedUrl(s3, new PutObjectCommand({ Bucket: bucket, Key: "put.png" }));
  return page.evaluate(async (link) => {
    const reply = await fetch(link, { method: "PUT", body: new Blob(["by PUT"], { type: "image/png" }) });
    return [reply.status, reply.headers.get("etag")];
  }, link);
}

async function postFromPage(bucket, text) {
  const post = await createPresignedPost(s3, {
    Bucket: bucket,
    Key: "post",
    Conditions: [["content-length-range", 1, 10]],
  });
  return page.evaluate(
    async ({ url, fields, text }) => {
      const body = new FormData();
      for (const name in fields) body.append(name, fields[name]);
      body.append("file", new Blob([text]));
      const reply = await fetch(url, { method: "POST", body });
      return [reply.status, await reply.text()];
    },
    { ...post, text },
  );
}

test("a page uploads by presigned PUT and reads the ETag", async () => {
  expect(await putFromPage(Bucket)).toEqual([200, etagOf("by PUT")]);
  expect(await readText(s3, Bucket, "put.png")).toBe("by PUT");
});

test("a script posts a form, and can read a refusal", async () => {
  expect(await postFromPage(Bucket, "by POST")).toEqual([204, ""]);
  expect(await postFromPage(Bucket, "more than ten bytes")).toEqual([400, expect.stringContaining("EntityTooLarge")]);
  expect(await readText(s3, Bucket, "post")).toBe("by POST");
});

test("without a rule a PUT is never sent, and a POST's reply is hidden", async () => {
  const bare = await newBucket(s3);
  await expect(putFromPage(bare)).rejects.toThrow("Failed to fetch");
  expect(await outcome(s3.headObject({ Bucket: bare, Key: "put.png" }))).toBe("404");
  await expect(postFromPage(bare, "by POST")).rejects.toThrow("Failed to fetch");
});

test("an HTML form uploads the chosen file and returns to the site", async () => {
  const Fields = { success_action_redirect: `${origin}/done` };
  const { url, fields } = await createPresignedPost(s3, { Bucket, Key: `forms/\${filename}`, Fields });
  const hidden = Object.entries(fields).map(([name, value]) => `<input type="hidden" name="${name}" value="${value}">`);
  await page.setContent(`<meta charset="utf-8"><form action="${url}" method="post" enctype="multipart/form-data"
    accept-charset="utf-8">${hidden.join("")}<input type="file" name="file"><button name="go">Send</button></form>`);
  await page.setInputFiles("[type=file]", { name: "café.txt", mimeType: "text/plain", buffer: Buffer.from("chosen") });
  await page.click("button");
  await page.waitForURL(/\/done\?/);
  expect(new URL(page.url()).searchParams.get("key")).toBe("forms/café.txt");
  expect(await readText(s3, Bucket, "forms/café.txt")).toBe("chosen");
});
