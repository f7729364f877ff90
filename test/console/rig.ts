import { readFile } from "node:fs/promises";
import { CreateBucketCommand, GetObjectCommand, PutObjectCommand, paginateListObjectsV2 } from "@aws-sdk/client-s3";
import type { Browser, BrowserContext, Locator, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { launchBrowser } from "../support/browser.js";
import { ROOT_KEY, startTestServer, type TestServer } from "../support/server.js";

/** Each key with what the console must show for it. */
export const HOSTILE_NAMES = {
  '<img src=x onerror="alert(1)">.txt': '<img src=x onerror="alert(1)">.txt',
  "\"'><script>alert(2)<\\script>": "\"'><script>alert(2)<\\script>",
  "javascript:alert(3)": "javascript:alert(3)",
  "a+b %2F&key=c?d#e": "a+b %2F&key=c?d#e",
  "photo\u202egnp.exe": "photo<U+202E>gnp.exe",
  "line\r\nbreak\u0001": "line<U+000D><U+000A>break<U+0001>",
  "日本語 🪣 café": "日本語 🪣 café",
  "]]>&amp;": "]]>&amp;",
  "..": "..",
  " ": "␣",
  __proto__x: "__proto__x",
  ["long".repeat(60)]: "long".repeat(60),
};

export const routeTo = (page: string, fields: Record<string, string> = {}) =>
  `#/${page}?${new URLSearchParams(fields)}`;

/** A server and a browser for one file. A test fails if the browser logs an error or calls another address. */
export function useConsole(settings: any = {}) {
  let browser: Browser;
  let contexts: BrowserContext[] = [];
  let bucketCount = 0;
  const rig = {
    store: undefined as unknown as TestServer,
    url: "",
    errors: [] as string[],

    async open(options = {}) {
      const context = await browser.newContext({ locale: "en-US", viewport: { width: 1200, height: 800 }, ...options });
      contexts.push(context);
      context.setDefaultTimeout(30_000);
      const page = await context.newPage();
      page.on("console", (message) => message.type() === "error" && rig.errors.push(message.text()));
      page.on("pageerror", (error) => rig.errors.push(String(error.stack)));
      page.on("dialog", (dialog) => {
        rig.errors.push(`A script opened a dialog: ${dialog.message()}`);
        void dialog.dismiss();
      });
      page.on("request", (request) => {
        if (!/^(data|blob):/.test(request.url()) && !request.url().startsWith(rig.url))
          rig.errors.push(`Called ${request.url()}`);
      });
      return page;
    },

    async signIn(route = "", key = ROOT_KEY, options = {}) {
      const page = await rig.open(options);
      await page.goto(`${rig.url}/${route}`);
      await submitKey(page, key);
      await button(page, "Sign out").waitFor();
      return page;
    },

    visit: (page: Page, route: string) => page.goto(`${rig.url}/${route}`),

    async bucket(objects: Record<string, string | Buffer> = {}, Bucket = `bucket-${++bucketCount}`) {
      await rig.store.s3.send(new CreateBucketCommand({ Bucket }));
      await Promise.all(Object.entries(objects).map(([Key, Body]) => rig.put({ Bucket, Key, Body })));
      return Bucket;
    },

    put: (input: any) => rig.store.s3.send(new PutObjectCommand(input)),

    async read(Bucket: string, Key: string) {
      const { Body } = await rig.store.s3.send(new GetObjectCommand({ Bucket, Key }));
      return Buffer.from(await Body!.transformToByteArray());
    },

    async keys(Bucket: string) {
      const keys: string[] = [];
      for await (const { Contents = [] } of paginateListObjectsV2(
        { client: rig.store.s3 },
        { Bucket, EncodingType: "url" },
      ))
        keys.push(...Contents.map(({ Key }) => decodeURIComponent(Key!)));
      return keys;
    },

    /** For a test that makes a request fail on purpose, which the browser itself logs. */
    takeErrors: () => rig.errors.splice(0),
  };

  beforeAll(async () => {
    [rig.store, browser] = await Promise.all([startTestServer(settings), launchBrowser()]);
    rig.url = rig.store.server.addresses.admin!;
  });
  afterEach(async () => {
    const errors = rig.takeErrors();
    await Promise.all(contexts.map((context) => context.close()));
    contexts = [];
    rig.takeErrors();
    expect(errors).toEqual([]);
  });
  afterAll(async () => {
    await browser?.close();
    await rig.store?.close();
  });
  return rig;
}

type Scope = Page | Locator;

export const button = (scope: Scope, name: string) => scope.getByRole("button", { name, exact: true });
export const link = (scope: Scope, name: string) => scope.getByRole("link", { name, exact: true });
export const field = (scope: Scope, label: string) => scope.getByLabel(label, { exact: true });
export const card = (page: Page, name: string) => page.getByRole("region", { name, exact: true });
export const dialog = (page: Page) => page.getByRole("dialog");
export const sees = (scope: Scope, text: string | RegExp) => scope.getByText(text).first().waitFor();
export const eventually = <Value>(read: () => Promise<Value>) => expect.poll(read, { timeout: 30_000 });
export const shownNames = (page: Page) => page.locator(".entry").allTextContents();

export async function submitKey(page: Page, { id, secret }: typeof ROOT_KEY) {
  await field(page, "Access key").fill(id);
  await field(page, "Secret key").fill(secret);
  await button(page, "Sign in").click();
}

/** Fills the open dialog and submits it. */
export async function submit(page: Page, label: string, values: Record<string, string> = {}) {
  for (const [name, value] of Object.entries(values)) await field(dialog(page), name).fill(value);
  await button(dialog(page), label).click();
}

export async function complete(page: Page, label: string, values: Record<string, string> = {}) {
  await submit(page, label, values);
  await dialog(page).waitFor({ state: "detached" });
}

export async function downloadBy(page: Page, control: Locator) {
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return { name: download.suggestedFilename(), bytes: await readFile(await download.path()) };
}

/** A picture and a second of video, both made by the browser. */
export async function makeMedia(page: Page) {
  const [png, webm] = await page.evaluate(async () => {
    const canvas = Object.assign(document.createElement("canvas"), { width: 640, height: 400 });
    const pen = canvas.getContext("2d")!;
    const draw = (step: number) => {
      for (let band = 0; band < 8; band++) {
        pen.fillStyle = `hsl(${190 + band * 4 + step} 70% ${80 - band * 7}%)`;
        pen.beginPath();
        pen.ellipse(320 + (band % 2) * 90, 330 + band * 55, 700, 400, 0, 0, 7);
        pen.fill();
      }
    };
    const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: "video/webm;codecs=vp8" });
    const chunks: Blob[] = [];
    recorder.ondataavailable = ({ data }) => data.size && chunks.push(data);
    recorder.start(100);
    for (let step = 0; step < 10 || chunks.length < 3; step++) {
      draw(step % 10);
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    await new Promise((resolve) => Object.assign(recorder, { onstop: resolve }).stop());
    const picture = await new Promise<Blob | null>((resolve) => canvas.toBlob(resolve));
    return Promise.all([picture!, new Blob(chunks)].map(async (blob) => [...new Uint8Array(await blob.arrayBuffer())]));
  });
  return { png: Buffer.from(png!), webm: Buffer.from(webm!) };
}

/** Keeps the page's PUT requests from the server until the returned function is called. */
export async function holdWrites(page: Page) {
  let release = () => {};
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  await page.route("**/~console/**", async (route) => {
    if (route.request().method() === "PUT") await released;
    await route.continue();
  });
  return release;
}
