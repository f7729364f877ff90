import { once } from "node:events";
import { createServer } from "node:http";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { launchBrowser } from "../support/browser.js";
import { MIB, useServer } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";

let url: string;
useServer((session) => ({ url } = session), { corsOrigins: ["http://127.0.0.1:*"] });

const PAGE_SCRIPT = `
  import { S3 } from "@aws-sdk/client-s3";
  import { Upload } from "@aws-sdk/lib-storage";
  globalThis.upload = async ({ endpoint, credentials, size }) => {
    const client = new S3({ endpoint, credentials, region: "us-east-1", forcePathStyle: true });
    const object = { Bucket: "from-page", Key: "large" };
    const missing = await client.listObjectsV2(object).catch((error) => error.name);
    await client.createBucket(object);
    await new Upload({ client, params: { ...object, Body: new Uint8Array(size), Metadata: { by: "page" } } }).done();
    const { ETag, ContentLength, Metadata } = await client.headObject(object);
    return { missing, ETag, ContentLength, Metadata };
  };`;

test("with corsOrigins alone, the SDK in a page makes a bucket and uploads in parts", async () => {
  const site = createServer((_, reply) => reply.setHeader("content-type", "text/html").end("<!doctype html><body>"));
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void site.close());
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${(site.address() as any).port}`);
  const { outputFiles } = await build({
    stdin: { contents: PAGE_SCRIPT, resolveDir: "." },
    bundle: true,
    write: false,
  });
  await page.addScriptTag({ content: outputFiles[0]!.text });

  const credentials = { accessKeyId: ROOT_KEY.id, secretAccessKey: ROOT_KEY.secret };
  const request = { endpoint: url, credentials, size: 6 * MIB };
  expect(await page.evaluate((given) => (globalThis as any).upload(given), request)).toEqual({
    missing: "NoSuchBucket",
    ETag: expect.stringMatching(/-2"$/),
    ContentLength: 6 * MIB,
    Metadata: { by: "page" },
  });
});
