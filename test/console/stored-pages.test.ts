import { expect, test } from "vitest";
import { card, eventually, link, routeTo, useConsole } from "./rig.js";

const rig = useConsole();

const MARK = "localStorage.setItem('ran', '1')";
const PAGES = {
  "page.html": ["text/html", `<script>${MARK}</script>`],
  "drawing.svg": [
    "image/svg+xml",
    `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>${MARK}</script></svg>`,
  ],
};

test.each(Object.entries(PAGES))("%s does not run on the console's origin", async (key, [ContentType, Body]) => {
  const bucket = await rig.bucket();
  await rig.put({ Bucket: bucket, Key: key, Body, ContentType, ContentDisposition: "inline" });
  const page = await rig.signIn(routeTo("object", { bucket, key }));
  const preview = card(page, "Preview");
  if (key.endsWith("html")) expect(await preview.locator("pre").textContent()).toBe(Body);
  else await eventually(() => preview.locator("img").evaluate((image: any) => image.naturalWidth)).toBe(9);

  const address = await link(page, "Download").getAttribute("href");
  for (const opened of [address, `${address}&preview=1`]) {
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.evaluate((to) => location.assign(to!), opened),
    ]);
    expect(download.suggestedFilename()).toBe(key);
  }
  expect(await page.evaluate(() => localStorage.getItem("ran"))).toBeNull();
});

test("a stored page on the S3 port cannot act as the signed-in user", async () => {
  const bucket = await rig.bucket();
  const picture = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>';
  await rig.put({ Bucket: bucket, Key: "private.svg", Body: picture, ContentType: "image/svg+xml" });
  await rig.put({
    Bucket: bucket,
    Key: "site.html",
    Body: "<p>A site</p>",
    ContentType: "text/html",
    ACL: "public-read",
  });
  const page = await rig.signIn(routeTo("object", { bucket, key: "private.svg" }));
  const image = await card(page, "Preview")
    .locator("img")
    .evaluate((shown: any) => shown.src);
  const [cookie] = await page.context().cookies();

  const stored = await page.context().newPage();
  await stored.goto(`${rig.store.url}/${bucket}/site.html`);
  const outcomes = await stored.evaluate(
    async ({ base, bucket, image, cookieName }) => {
      const tried = (path: string, init: RequestInit) =>
        fetch(base + path, { credentials: "include", ...init }).then(
          ({ type }) => type,
          () => "failed",
        );
      const removal = `/~console/s3?path=/${bucket}/private.svg`;
      await cookieStore.set({ name: cookieName, value: "planted", path: "/~console/s3" });
      return {
        proof: localStorage.length,
        read: await tried("/~console/session", {}),
        remove: await tried(removal, { method: "DELETE", headers: { "x-console-proof": "guess" } }),
        blindPost: await tried("/~console/admin?path=/api/accounts", {
          method: "POST",
          mode: "no-cors",
          body: '{"name":"planted"}',
        }),
        image: await Object.assign(new Image(), { src: image })
          .decode()
          .then(
            () => "shown",
            () => "failed",
          ),
      };
    },
    { base: rig.url, bucket, image, cookieName: cookie!.name },
  );
  expect(outcomes).toEqual({ proof: 0, read: "failed", remove: "failed", blindPost: "failed", image: "failed" });

  await rig.visit(page, routeTo("objects", { bucket }));
  await link(page, "private.svg").waitFor();
  await link(page, "Accounts").click();
  await card(page, "root").waitFor();
  expect(await card(page, "planted").count()).toBe(0);
});
