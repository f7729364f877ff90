// Chapter 3 and section 4.1 of the Cloud Files guide. A number in a title is that of the guide's example.
import { describe, expect, onTestFinished, test } from "vitest";
import { Accounts } from "../../dist/src/access/accounts.js";
import { Tokens } from "../../dist/src/access/tokens.js";
import { adminOf } from "../support/admin.js";
import { type CloudFiles, linesOf, login, request, useCloudFiles } from "../support/cloud-files.js";
import { ROOT_KEY, startTestServer } from "../support/server.js";

const keyOf = (name) => ({ id: name, secret: `secret-of-${name}-for-tests` });
const accounts = ["jdoe", "MichaelBarton", "fruit", "empty", "neighbour"].map((name) => ({
  name,
  keys: [keyOf(name)],
}));
const CREDENTIALS = { "x-auth-user": ROOT_KEY.id, "x-auth-key": ROOT_KEY.secret };

let root: CloudFiles, origin: string, admin: ReturnType<typeof adminOf>;
useCloudFiles(
  (client, { server }) => {
    admin = adminOf(server.addresses.admin);
    root = client;
    origin = client.origin;
  },
  { accounts },
);

describe("login", () => {
  test.each(["/v1.0", "/auth/v1.0"])("3.1, 3.2, 7.1: %s gives a token and both URLs", async (path) => {
    const { status, headers } = await request(origin, "GET", path, CREDENTIALS);
    expect(status).toBe(204);
    expect(headers["x-storage-url"]).toMatch(new RegExp(`^${origin}/v1/[^/]+$`));
    expect(headers["x-cdn-management-url"]).toMatch(new RegExp(`^${origin}/.`));
    expect(headers["x-storage-token"]).toBe(headers["x-auth-token"]);
    expect(Number(headers["x-auth-token-expires"])).toBeCloseTo(24 * 3600, -1);
    expect((await root.head("", { "x-auth-token": headers["x-auth-token"] })).status).toBe(204);
  });

  test.each([{ "x-auth-key": "wrong" }, { "x-auth-user": "nobody" }, { "x-auth-key": undefined }])(
    "is refused with %j",
    async (change) => {
      const reply = await request(origin, "GET", "/v1.0", { ...CREDENTIALS, ...change });
      expect([reply.status, reply.headers["x-auth-token"]]).toEqual([401, undefined]);
    },
  );

  test("an account's name and one of its secrets give a token with that key's limits", async () => {
    const full = await admin.newAccount("named");
    const limited = await admin.newKey({ account: "named", readOnly: true });
    const put = async (id, secret) => (await (await login(origin, { id, secret })).put("/box")).status;
    expect(await put("named", limited.secret)).toBe(403);
    expect(await put(`named:${limited.id}`, limited.secret)).toBe(403);
    expect(await put("named", full.secret)).toBe(201);
    expect((await login(origin, { id: "root", secret: ROOT_KEY.secret })).accountPath).toBe("/v1/root");

    await admin.change("DELETE", "/api/keys", { id: limited.id });
    for (const [user, secret] of [
      ["named", limited.secret],
      ["named", ROOT_KEY.secret],
      ["named", ""],
      ["root", full.secret],
      [`root:${full.id}`, full.secret],
    ]) {
      expect((await request(origin, "GET", "/v1.0", { "x-auth-user": user, "x-auth-key": secret })).status).toBe(401);
    }
  });

  test("a missing, altered or expired token is refused", async () => {
    const [purpose, id, expires, signature] = root.token.split(".");
    const known = new Accounts(ROOT_KEY, []);
    const lasting = (seconds) => new Tokens(known, purpose).issue(known.rootKey, seconds);
    expect((await root.head("", { "x-auth-token": lasting(60) })).status).toBe(204);
    const prolonged = [purpose, id, Number(expires) + 1, signature].join(".");
    for (const token of [undefined, "", "nonsense", prolonged, lasting(-1)]) {
      const reply = await root.get("", { "x-auth-token": token });
      expect([reply.status, reply.text]).toEqual([401, expect.stringMatching(/token/i)]);
    }
  });

  test("a token works on another server with the same key, whose URLs follow its trusted proxy", async () => {
    const second = await startTestServer({ threads: 1, trustedProxies: ["127.0.0.1"] });
    onTestFinished(() => second.close());
    const behindProxy = second.server.addresses.cloudFiles;
    expect((await request(behindProxy, "HEAD", root.accountPath, { "x-auth-token": root.token })).status).toBe(204);

    const forwarded = { ...CREDENTIALS, "x-forwarded-proto": "https", "x-forwarded-host": "files.example.com" };
    const { headers } = await request(behindProxy, "GET", "/v1.0", forwarded);
    expect(headers["x-storage-url"]).toBe(`https://files.example.com${root.accountPath}`);
    expect(headers["x-cdn-management-url"]).toMatch(/^https:\/\/files\.example\.com\//);
    expect((await request(origin, "GET", "/v1.0", forwarded)).headers["x-storage-url"]).toBe(root.storageUrl);
  });

  test("the URLs name the host that the client asked for", async () => {
    const { headers } = await request(origin, "GET", "/v1.0", { ...CREDENTIALS, host: "files.example.com:8080" });
    expect(headers["x-storage-url"]).toBe(`http://files.example.com:8080${root.accountPath}`);
  });
});

describe("listing containers", () => {
  test("4.1 to 4.3: one name a line, in byte order", async () => {
    const client = await login(origin, keyOf("jdoe"));
    for (const name of ["images", "movies", "documents", "backups", "Zebra", "été"]) await client.container([], name);
    const reply = await client.get();
    expect([reply.status, reply.headers["content-type"].toLowerCase()]).toEqual([200, "text/plain; charset=utf-8"]);
    expect(reply.text).toBe("Zebra\nbackups\ndocuments\nimages\nmovies\nété\n");
  });

  test("an account with no containers is 204 as text and an empty list as JSON", async () => {
    const client = await login(origin, keyOf("empty"));
    expect(await client.get()).toMatchObject({ status: 204, text: "" });
    expect(await client.get("?format=json")).toMatchObject({ status: 200, text: "[]" });
  });

  test("4.4 to 4.7, 4.9, 4.10, 7.2: counts and bytes as JSON, XML and headers", async () => {
    const client = await login(origin, keyOf("MichaelBarton"));
    await client.container(["a".repeat(14), "b".repeat(64)], "test_container_1");
    await client.container(["c".repeat(17)], "test_container_2");
    const storageToken = { "x-auth-token": undefined, "x-storage-token": client.token };

    const json = await client.get("?format=json", storageToken);
    expect(json.headers["content-type"]).toBe("application/json; charset=utf-8");
    expect(JSON.parse(json.text)).toMatchObject([
      { name: "test_container_1", count: 2, bytes: 78 },
      { name: "test_container_2", count: 1, bytes: 17 },
    ]);

    const xml = await client.get("?format=xml", storageToken);
    expect(xml.headers["content-type"]).toBe("application/xml; charset=utf-8");
    expect(xml.text.replace(/<last_modified>.*?<\/last_modified>|\n/g, "")).toBe(
      '<?xml version="1.0" encoding="UTF-8"?><account name="MichaelBarton">' +
        "<container><name>test_container_1</name><count>2</count><bytes>78</bytes></container>" +
        "<container><name>test_container_2</name><count>1</count><bytes>17</bytes></container></account>",
    );

    expect(await client.head()).toMatchObject({
      status: 204,
      headers: {
        "x-account-container-count": "2",
        "x-account-object-count": "3",
        "x-account-bytes-used": "95",
        "x-trans-id": expect.stringMatching(/./),
      },
    });
  });

  test("4.8: limit and marker page through the names", async () => {
    const client = await login(origin, keyOf("fruit"));
    for (const name of ["apples", "bananas", "kiwis", "oranges", "pears"]) await client.container([], name);
    const list = async (query) => linesOf(await client.get(query));
    expect(await list("?limit=2")).toEqual(["apples", "bananas"]);
    expect(await list("?limit=2&marker=bananas")).toEqual(["kiwis", "oranges"]);
    expect(await list("?limit=2&marker=oranges")).toEqual(["pears"]);
    expect(await list("?marker=apples&end_marker=oranges")).toEqual(["bananas", "kiwis"]);
    expect(await list("?prefix=ki")).toEqual(["kiwis"]);
  });
});

test("account metadata is merged, and removed by an empty value or X-Remove", async () => {
  await root.post("", { "x-account-meta-a": "1", "x-account-meta-b": "2", "x-account-meta-c": "3" });
  expect((await root.post("", { "x-account-meta-a": "", "x-remove-account-meta-b": "x" })).status).toBe(204);
  const kept = Object.entries((await root.head()).headers).filter(([name]) => name.startsWith("x-account-meta-"));
  expect(kept).toEqual([["x-account-meta-c", "3"]]);
});

describe("accounts are apart", () => {
  test("a token opens no other account", async () => {
    const path = await root.container(["secret"]);
    const foreign = { "x-auth-token": (await login(origin, keyOf("neighbour"))).token };
    for (const [method, target, status] of [
      ["head", "", 401],
      ["get", "", 403],
      ["post", "", 403],
      ["get", path, 404],
      ["delete", path, 403],
      ["get", `${path}/secret`, 403],
      ["put", `${path}/secret`, 403],
      ["delete", `${path}/secret`, 403],
    ]) {
      expect((await root[method](target, foreign)).status, `${method} ${target}`).toBe(status);
    }
    expect((await root.get(`${path}/secret`)).text).toBe("secret");
  });

  test("the same container name means each account's own, also in a copy or a manifest", async () => {
    const neighbour = await login(origin, keyOf("neighbour"));
    const path = await root.container(["secret"]);
    const own = await neighbour.container();
    expect((await neighbour.get(`${path}/secret`)).status).toBe(404);
    const source = { "x-copy-from": `${path}/secret` };
    expect((await neighbour.put(`${own}/copy`, source)).status).toBe(404);
    const named = await neighbour.put(`${own}/copy`, { ...source, "x-copy-from-account": root.accountPath.slice(4) });
    expect(named.status).toBe(403);
    await neighbour.put(`${own}/manifest`, { "x-object-manifest": `${path.slice(1)}/sec` });
    expect((await neighbour.get(`${own}/manifest`)).text).not.toContain("secret");

    await neighbour.container(["mine"], path.slice(1));
    expect(linesOf(await neighbour.get(path))).toEqual(["mine"]);
    expect(linesOf(await root.get(path))).toEqual(["secret"]);
  });
});
