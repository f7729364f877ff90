// The console's server side. test/console drives its page in a browser.
import { CreateBucketCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createFailureTable, limitFailures } from "../../dist/src/admin/console/sign-in-limit.js";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { adminOf } from "../support/admin.js";
import { OTHER_KEY, ROOT_KEY, startTestServer, type TestServer } from "../support/server.js";

let store: TestServer, origin: string, root: any;

function ask(route: string, { query = {}, ...init }: any = {}) {
  return fetch(`${origin}/~console/${route}?${new URLSearchParams(query)}`, init);
}

function trySignIn({ id, secret }, headers = {}) {
  const body = JSON.stringify({ keyId: id, secret });
  return ask("session", { method: "POST", body, headers: { "x-console-proof": "none", ...headers } });
}

async function signIn(key) {
  const reply = await trySignIn(key);
  const { proof, session } = await reply.json();
  const cookie = reply.headers.get("set-cookie")!.split(";")[0]!;
  const headers = { cookie, "x-console-proof": proof };
  return { cookie, proof, session, ask: (route: string, init = {}) => ask(route, { headers, ...init }) };
}

const statusOf = async (pending: Promise<Response>) => {
  const { headers, status } = await pending;
  return Number(headers.get("x-console-status") ?? status);
};

beforeAll(async () => {
  store = await startTestServer({ domain: "s3.example.test", trustedProxies: ["127.0.0.1"] });
  origin = store.server.addresses.admin!;
  await store.s3.send(new CreateBucketCommand({ Bucket: "private" }));
  const page = { Bucket: "private", Key: "page", Body: "<script></script>", ContentType: "text/html" };
  await store.s3.send(new PutObjectCommand(page));
  root = await signIn(ROOT_KEY);
});

afterAll(() => store.close());

test("the page has a strict policy, and is revalidated", async () => {
  const { headers } = await fetch(origin);
  expect(headers.get("content-security-policy")).toBe(
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; connect-src 'self'; " +
      "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  );
  expect((await fetch(origin, { headers: { "if-none-match": headers.get("etag")! } })).status).toBe(304);
  expect(await (await fetch(`${origin}/licenses.txt`)).text()).toMatch(/^preact .*\(MIT\)/m);
});

test("the cookie is Secure when the client uses TLS", async () => {
  const cookieOver = async (scheme: string) =>
    (await trySignIn(ROOT_KEY, { "x-forwarded-proto": scheme })).headers.get("set-cookie");
  expect(await cookieOver("http")).toMatch(/; Path=\/~console; Max-Age=43200; HttpOnly; SameSite=Strict$/);
  expect(await cookieOver("https")).toMatch(/; SameSite=Strict; Secure$/);
});

test("a console under the buckets' domain gives the domain itself as the S3 host", async () => {
  const { session } = await (await trySignIn(ROOT_KEY, { "x-forwarded-host": "console.s3.example.test" })).json();
  expect(session.server.s3Url).toBe(store.url.replace("127.0.0.1", "s3.example.test"));
});

test("a request needs the cookie, its own proof, and the console's origin", async () => {
  const { cookie, proof, session } = root;
  const other = await signIn(OTHER_KEY);
  const listing = (headers) => statusOf(ask("s3", { headers }));
  expect(await listing({ cookie, "x-console-proof": proof })).toBe(200);
  expect(await listing({ cookie })).toBe(403);
  expect(await listing({ "x-console-proof": proof })).toBe(401);
  for (const wrong of ["", session.ticket, other.proof])
    expect(await listing({ cookie, "x-console-proof": wrong })).toBe(401);
  for (const site of ["same-site", "cross-site"])
    expect(await listing({ cookie, "x-console-proof": proof, "sec-fetch-site": site })).toBe(403);
  expect(
    (await ask("session", { method: "POST", body: JSON.stringify({ keyId: ROOT_KEY.id, secret: ROOT_KEY.secret }) }))
      .status,
  ).toBe(403);
  expect((await ask("s3", { method: "OPTIONS" })).headers.has("access-control-allow-origin")).toBe(false);
});

test("the cookie is no Cloud Files token", async () => {
  const headers = { "x-auth-token": root.cookie.split("=")[1] };
  expect((await fetch(`${store.server.addresses.cloudFiles}/v1/root`, { headers })).status).toBe(401);
});

test("an object's bytes need the cookie and the ticket, and never come as a page", async () => {
  const query = { bucket: "private", key: "page", preview: "1", ticket: root.session.ticket };
  const headers = { cookie: root.cookie };
  expect((await ask("content", { query })).status).toBe(401);
  expect((await ask("content", { headers, query: { ...query, ticket: "" } })).status).toBe(401);
  const asked = { path: "/private/page", query: "response-content-type=text/html" };
  for (const reply of [await ask("content", { headers, query }), await root.ask("s3", { query: asked })]) {
    expect(await reply.text()).toBe("<script></script>");
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      "content-type": "application/octet-stream",
      "x-content-type-options": "nosniff",
      "cross-origin-resource-policy": "same-origin",
      "content-security-policy": expect.stringMatching(/^sandbox;/),
    });
  }
  const part = await ask("content", { query, headers: { ...headers, range: "bytes=1-6" } });
  expect([part.status, await part.text()]).toEqual([206, "script"]);
});

test("the server holds each key to its rights, whatever the page offers", async () => {
  const reader = await signIn(await adminOf(origin).newKey({ account: "root", readOnly: true }));
  const other = await signIn(OTHER_KEY);
  for (const user of [reader, other]) {
    expect(await statusOf(user.ask("s3", { method: "DELETE", query: { path: "/private/page" } }))).toBe(403);
    expect(await statusOf(user.ask("cdn", { method: "PUT", query: { path: "/cdn/v1/root/private" } }))).toBe(403);
    expect(await statusOf(user.ask("admin", { query: { path: "/api/keys" } }))).toBe(403);
    expect(await statusOf(user.ask("activity"))).toBe(403);
  }
  const object = { bucket: "private", key: "page" };
  expect(await statusOf(other.ask("bucket", { query: { bucket: "private" } }))).toBe(403);
  expect(await statusOf(other.ask("content", { query: { ...object, ticket: other.session.ticket } }))).toBe(403);
  const { url } = await (await other.ask("link", { method: "POST", query: { ...object, seconds: 60 } })).json();
  expect((await fetch(url)).status).toBe(403);
});

test.each([
  ["s3", { path: "/~config" }],
  ["s3", { path: "private" }],
  ["s3", { path: "x/private" }],
  ["s3", { path: "/private/%" }],
  ["cdn", { path: "/v1/root" }],
  ["bucket", {}],
])("%s refuses %j", async (route, query) => {
  expect(await statusOf(root.ask(route, { query }))).toBe(400);
});

test("a link ends with its time, which is at most a week", async () => {
  const share = (seconds: number) =>
    root.ask("link", { method: "POST", query: { bucket: "private", key: "page", seconds } });
  expect(await statusOf(share(7 * 86_400 + 1))).toBe(400);
  const { url } = await (await share(1)).json();
  await expect.poll(async () => (await fetch(url)).text(), { timeout: 30_000 }).toContain("Request has expired");
});

test("ten failed sign-ins shut out that address, and no other", async () => {
  const from = { "x-forwarded-for": "192.0.2.7" };
  for (let count = 0; count < 10; count++)
    expect((await trySignIn({ id: `guess-${count}`, secret: "x" }, from)).status).toBe(401);
  const refusal = await trySignIn(ROOT_KEY, from);
  expect([refusal.status, (await refusal.json()).code]).toEqual([429, "TooManySignIns"]);
  expect(Number(refusal.headers.get("retry-after"))).toBeGreaterThan(0);
  expect((await trySignIn(ROOT_KEY, { "x-forwarded-for": "192.0.2.8" })).status).toBe(200);
});

test("time forgives one failure in 30 seconds, a success none, and an IPv6 network is one client", () => {
  const table = createFailureTable();
  const attempt = (address: string, seconds: number, result?: string) => () =>
    limitFailures(table, { address, now: 1e12 + seconds * 1000 }, () => result);
  for (let host = 1; host <= 10; host++) attempt(`2001:db8::${host}`, 0)();
  expect(attempt("2001:db8::1:2:3:4", 29, "key")).toThrow("Try again in 1 second");
  expect(attempt("2001:db8:0:1::1", 29, "key")()).toBe("key");
  expect(attempt("2001:db8::1", 30, "key")()).toBe("key");
  attempt("2001:db8::1", 30)();
  expect(attempt("2001:db8::1", 30, "key")).toThrow("Try again in 30 seconds");
});

test("publicUrl is the address in links, client settings and the CDN's replies", async () => {
  expect(() => resolveConfig({ publicUrl: "https://example.com/s3" })).toThrow("publicUrl must have no path");
  expect(() => resolveConfig({ publicUrl: "example.com" })).toThrow("publicUrl must be");
  const [first, firstOrigin] = [store, origin];
  store = await startTestServer({ publicUrl: "https://s3.example.com/", threads: 1 });
  origin = store.server.addresses.admin!;
  try {
    const user = await signIn(ROOT_KEY);
    expect(user.session.server.s3Url).toBe("https://s3.example.com");
    const shared = await user.ask("link", { method: "POST", query: { bucket: "any", key: "k", seconds: 60 } });
    expect((await shared.json()).url).toMatch(/^https:\/\/s3\.example\.com\/any\/k\?/);
    const published = await user.ask("cdn", { method: "PUT", query: { path: "/cdn/v1/root/any" } });
    expect(published.headers.get("x-cdn-uri")).toMatch(/^https:\/\/s3\.example\.com\/~cdn\//);
  } finally {
    await store.close();
    [store, origin] = [first, firstOrigin];
  }
});
