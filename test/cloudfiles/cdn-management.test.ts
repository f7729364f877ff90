import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, expect, test, vi } from "vitest";
import { prepareMail } from "../../dist/src/cdn/mail.js";
import { ROUTES } from "../../dist/src/cdn/routes.js";
import { type Cdn, cdnOf, enable } from "../support/cdn.js";
import { type CloudFiles, linesOf, login, request, useCloudFiles } from "../support/cloud-files.js";
import { OTHER_KEY } from "../support/server.js";

const purges: { path: string; tag: unknown }[] = [];
const edgeStatus = { one: 200, two: 200 };
const edge = createServer(({ url, method, headers }, response) => {
  purges.push({ path: `${method} ${url}`, tag: headers["surrogate-key"] });
  response.writeHead(edgeStatus[url!.split("/")[1]]).end();
}).listen(0, "127.0.0.1");
await once(edge, "listening");
afterAll(() => void edge.close());

const edges = ["one", "two"].map((name) => `http://127.0.0.1:${(edge.address() as any).port}/${name}`);
const bases = { url: "http://cdn.test", sslUrl: "https://ssl.cdn.test/", streamingUrl: "http://stream.cdn.test" };

let files: CloudFiles;
let cdn: Cdn;
let other: Cdn;
useCloudFiles(
  async (client) => {
    files = client;
    cdn = cdnOf(client);
    other = cdnOf(await login(client.origin, OTHER_KEY));
  },
  { cdn: { ...bases, edges } },
);

function urlHeaders(url: string) {
  const path = new URL(url).pathname;
  const urls = { "": url, "ssl-": `https://ssl.cdn.test${path}`, "streaming-": `http://stream.cdn.test${path}` };
  const pairs = Object.entries(urls).flatMap(([kind, to]) => ["uri", "url"].map((as) => [`x-cdn-${kind}${as}`, to]));
  return Object.fromEntries(pairs);
}

test("examples 5.2 to 5.7: an account lists its own containers in three formats", async () => {
  expect((await other("GET")).status).toBe(204);
  await enable(cdn, "/not-theirs");
  const url = await enable(other, "/images", { "x-ttl": "28800", "x-log-retention": "True" });
  await enable(other, "/movies");
  expect(await other("GET")).toMatchObject({ status: 200, text: "images\nmovies\n" });

  const { "x-cdn-ssl-uri": ssl, "x-cdn-streaming-uri": streaming } = urlHeaders(url);
  const json = await other("GET", "?format=json&limit=1");
  expect(json.headers["content-type"]).toBe("application/json; charset=utf-8");
  const uris = { cdn_uri: url, cdn_ssl_uri: ssl, cdn_streaming_uri: streaming };
  expect(JSON.parse(json.text)).toEqual([
    { name: "images", cdn_enabled: "true", ttl: 28800, log_retention: "true", ...uris },
  ]);
  const xml = await other("GET", "?format=xml&limit=1");
  expect(xml.headers["content-type"]).toBe("application/xml; charset=utf-8");
  expect(xml.text).toBe(
    '<?xml version="1.0" encoding="UTF-8"?>\n<account name="other"><container><name>images</name>' +
      "<cdn_enabled>True</cdn_enabled><ttl>28800</ttl><log_retention>True</log_retention>" +
      `<cdn_url>${url}</cdn_url><cdn_ssl_url>${ssl}</cdn_ssl_url><cdn_streaming_url>${streaming}</cdn_streaming_url>` +
      "</container></account>",
  );
});

test("a listing pages in byte order, and enabled_only still fills the page", async () => {
  const names = ["p a", "p<b>", "pc", "pé", "p😀"];
  for (const name of names) {
    await enable(cdn, `/${encodeURIComponent(name)}`, { "x-cdn-enabled": String(name > "pb") });
  }
  const list = async (query: string) => linesOf(await cdn("GET", `?prefix=p&${query}`));
  expect(await list("")).toEqual(names);
  expect(await list("marker=p%20a&limit=2")).toEqual(["p<b>", "pc"]);
  expect(await list("enabled_only=true&limit=2")).toEqual(["pc", "pé"]);
  expect(await list("end_marker=pc")).toEqual(["p a", "p<b>"]);
  expect(await list("limit=0")).toEqual([]);
  expect((await cdn("GET", "?format=xml")).text).toContain("<name>p&lt;b&gt;</name>");
});

test("examples 5.9 to 5.19 and 7.5: enable, inspect, update and disable", async () => {
  const created = await cdn("PUT", "/site", { "x-ttl": "259200", "x-log-retention": "True", "x-cdn-enabled": "True" });
  const url = created.headers["x-cdn-uri"];
  expect(url).toMatch(/^http:\/\/cdn\.test\/~cdn\/[\da-f]{32}$/);
  const headers = urlHeaders(url);
  expect(created).toMatchObject({ status: 201, text: "", headers });
  const shows = async (enabled: string, ttl: string, retention: string) =>
    expect(await cdn("HEAD", "/site")).toMatchObject({
      status: 204,
      headers: { ...headers, "x-cdn-enabled": enabled, "x-ttl": ttl, "x-log-retention": retention },
    });
  await shows("True", "259200", "True");

  expect(await cdn("PUT", "/site", { "x-ttl": "900" })).toMatchObject({ status: 202, headers });
  await shows("True", "900", "True");
  expect((await cdn("PUT", "/site", { "x-ttl": "2592000", "x-cdn-enabled": "False" })).status).toBe(202);
  await cdn("POST", "/site", { "x-log-retention": "false" });
  await shows("False", "2592000", "False");
  const update = { "x-ttl": "86400", "x-cdn-enabled": "True", "x-log-retention": "True" };
  expect(await cdn("POST", "/site", update)).toMatchObject({ status: 204, headers });
  await shows("True", "86400", "True");
});

test("racing first PUTs agree on one URL, with the default TTL", async () => {
  const replies = await Promise.all([1, 2, 3].map(() => cdn("PUT", "/raced")));
  expect(replies.map(({ status }) => status).sort()).toEqual([201, 202, 202]);
  expect(new Set(replies.map(({ headers }) => headers["x-cdn-uri"])).size).toBe(1);
  expect(replies[0].headers).toMatchObject({ "x-ttl": "259200", "x-log-retention": "False" });
});

test("a container that was never enabled is 404, even if it is in storage", async () => {
  const container = await files.container(["a"]);
  for (const method of ["POST", "HEAD", "DELETE"]) expect((await cdn(method, container)).status).toBe(404);
  expect((await cdn("DELETE", `${container}/a`)).status).toBe(404);
});

test("bad input names its cause and changes nothing", async () => {
  await enable(cdn, "/strict", { "x-ttl": "1577836800" });
  const cases = [
    ...["899", "1577836801", "1e3", "-1", "900.5", ""].map((ttl) => ["x-ttl", ttl]),
    ["x-cdn-enabled", "maybe"],
    ["x-log-retention", "1"],
    ["x-container-meta-a", "b"],
    ["x-referrer-acl", "example.com"],
  ];
  for (const [name, value] of cases) {
    for (const method of ["PUT", "POST"]) {
      const reply = await cdn(method, "/strict", { "x-cdn-enabled": "False", [name]: value });
      expect([reply.status, reply.text.toLowerCase()]).toEqual([400, expect.stringContaining(name)]);
    }
  }
  expect((await cdn("HEAD", "/strict")).headers).toMatchObject({ "x-cdn-enabled": "True", "x-ttl": "1577836800" });
  expect((await cdn("PUT", `/${"n".repeat(257)}`)).status).toBe(400);
  expect((await cdn("PUT", "/%ff")).status).toBe(412);
  expect(await cdn("PUT", "/strict/key")).toMatchObject({ status: 405, headers: { allow: "DELETE" } });
});

test.each(ROUTES)("$name needs a token of the account", async ({ method, on }) => {
  const path = { account: "", container: "/guarded", object: "/guarded/key" }[on];
  const status = async (account: string, headers) =>
    (await request(files.origin, method, `/cdn/v1/${account}${path}`, headers)).status;
  expect(await status("root", {})).toBe(401);
  expect(await status("root", { "x-auth-token": `${files.token}x` })).toBe(401);
  expect(await status("other", { "x-auth-token": files.token })).toBe(403);
  expect(await status("root", { "x-storage-token": files.token })).toBeLessThan(300);
});

test("examples 5.20 and 5.21: a purge reaches every edge, and one that fails is an error", async () => {
  const url = await enable(cdn, "/purged");
  const { pathname } = new URL(url);
  purges.length = 0;
  expect(await cdn("DELETE", "/purged/a/../b%20c")).toMatchObject({ status: 204, headers: { "x-cdn-uri": url } });
  const paths = ["one", "two"].map((name) => `PURGE /${name}${pathname}/a/../b%20c`);
  expect(purges.map(({ path }) => path).sort()).toEqual(paths);

  purges.length = 0;
  edgeStatus.one = 403;
  const failed = await cdn("DELETE", "/purged");
  edgeStatus.one = 200;
  expect(failed).toMatchObject({ status: 503, text: expect.stringContaining("1 of 2 edges") });
  expect(purges.map(({ tag }) => `/~cdn/${tag}`)).toEqual([pathname, pathname]);
});

test("a malformed X-Purge-Email is refused before any purge, and a good one purges with no SMTP server", async () => {
  await enable(cdn, "/mailed");
  purges.length = 0;
  const purge = (to: string) => cdn("DELETE", "/mailed/a", { "x-purge-email": to });
  const many = Array.from({ length: 11 }, (_, n) => `u${n}@example.com`).join();
  for (const to of ["nobody", "a@example.com,", "A <a@example.com>", many]) expect((await purge(to)).status).toBe(400);
  expect(purges).toEqual([]);
  expect((await purge("a@example.com, b@example.com")).status).toBe(204);
  expect(purges).toHaveLength(edges.length);
});

test("with no SMTP server the log says that no mail was sent", async () => {
  const warn = vi.fn();
  await prepareMail(undefined, "a@example.com", { warn })("Purged.");
  expect(warn.mock.calls).toEqual([
    [{ recipients: ["a@example.com"] }, expect.stringMatching(/No purge mail.*cdn\.smtp/)],
  ]);
});
