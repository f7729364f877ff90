import { expect, test } from "vitest";
import { signRequest } from "../../dist/src/base/signing.js";
import { adminOf, sha256 } from "../support/admin.js";
import { cdnOf, enable, visit } from "../support/cdn.js";
import { login, useCloudFiles } from "../support/cloud-files.js";
import { outcome, readText, sdk } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";

let addresses, admin, root;
useCloudFiles(async (client, { server }) => {
  [root, addresses, admin] = [client, server.addresses, adminOf(server.addresses.admin)];
  await root.container(["a"], "mine");
  await root.container(["a"], "hidden");
  await root.post("", { "x-account-meta-temp-url-key": "link-secret" });
  await root.post("/mine", { "x-container-meta-temp-url-key": "link-secret" });
});

test("a key works on every thread at once, and ends there at once with its token", async () => {
  const key = await admin.newKey({ account: "root" });
  // Each client has a connection of its own, so they spread over the threads.
  const tryAll = async () =>
    new Set(await Promise.all(Array.from({ length: 8 }, () => outcome(sdk(addresses.s3, key).listBuckets({})))));
  expect(await tryAll()).toEqual(new Set(["200"]));
  const session = await login(addresses.cloudFiles, key);
  expect((await session.get("/mine/a")).text).toBe("a");
  expect(JSON.stringify(await admin.ask("GET", "/api/keys"))).not.toContain(key.secret);
  await admin.change("DELETE", "/api/keys", { id: key.id });
  expect([...(await tryAll())]).toEqual([expect.stringContaining("InvalidAccessKeyId")]);
  expect((await session.get("/mine/a")).status).toBe(401);
});

test("a key for one bucket sees no other, and changes no settings", async () => {
  const key = await admin.newKey({ account: "root", buckets: ["mine"] });
  const [s3, session] = [sdk(addresses.s3, key), await login(addresses.cloudFiles, key)];
  await s3.putObject({ Bucket: "mine", Key: "b", Body: "b", ACL: "private" });
  expect((await s3.listBuckets({})).Buckets.map(({ Name }) => Name)).toEqual(["mine"]);
  const listing = await session.get("");
  expect([listing.text, listing.headers["x-account-container-count"]]).toEqual(["mine\n", "1"]);
  for (const refused of [
    () => s3.getObject({ Bucket: "hidden", Key: "a" }),
    () => s3.copyObject({ Bucket: "mine", Key: "c", CopySource: "hidden/a" }),
    () => s3.createBucket({ Bucket: "third" }),
    () => s3.putBucketAcl({ Bucket: "mine", ACL: "public-read" }),
  ])
    expect(await outcome(refused())).toContain("AccessDenied");
  const pointer = { "x-object-manifest": "hidden/a" };
  expect((await session.put("/mine/joined", pointer, "")).status).toBe(403);
  await root.put("/mine/joined", pointer, "");
  expect((await session.get("/mine/joined")).status).toBe(403);
  expect((await cdnOf(session)("GET")).status).toBe(403);
  await session.post("?bulk-delete", {}, "/hidden/a\n/mine/b\n");
  expect([(await root.head("/hidden/a")).status, (await root.head("/mine/b")).status]).toEqual([200, 404]);
});

test("a read-only root key writes nothing, and learns no way to", async () => {
  const key = await admin.newKey({ account: "root", readOnly: true });
  const [s3, session] = [sdk(addresses.s3, key), await login(addresses.cloudFiles, key)];
  expect(await readText(s3, "hidden", "a")).toBe("a");
  expect(await outcome(s3.deleteObject({ Bucket: "mine", Key: "a" }))).toContain("AccessDenied");
  expect((await session.put("/mine/x", {}, "x")).status).toBe(403);
  for (const path of ["", "/mine"])
    expect(JSON.stringify((await session.head(path)).headers)).not.toContain("link-secret");
  expect((await adminOf(addresses.admin, key).ask("GET", "/api/keys")).status).toBe(403);
  expect(await adminOf(addresses.s3, key).ask("GET", "/~config")).not.toHaveProperty("accounts");
});

test("an account goes only without buckets, and leaves nothing to the next of its name", async () => {
  const first = await login(addresses.cloudFiles, await admin.newAccount("tenant"));
  await first.container([], "site");
  await first.post("", { "x-account-meta-temp-url-key": "old" });
  const published = await enable(cdnOf(first), "/site");
  for (const name of ["tenant", "other", "root"])
    expect((await admin.ask("DELETE", "/api/accounts", { name })).status).toBe(409);
  await first.delete("/site");
  await admin.change("DELETE", "/api/accounts", { name: "tenant" });

  const second = await login(addresses.cloudFiles, await admin.newAccount("tenant"));
  await second.container(["a"], "site");
  expect((await first.head("")).status).toBe(401);
  expect((await second.head("")).headers).not.toHaveProperty("x-account-meta-temp-url-key");
  expect((await visit(`${published}/a`)).status).toBe(404);
});

test.each([[undefined], [sha256("{}")]])("a body that the signature does not cover is refused", async (payloadHash) => {
  const url = `${addresses.admin}/api/keys`;
  const headers = signRequest({ method: "POST", url, key: ROOT_KEY, payloadHash });
  const reply = await fetch(url, { method: "POST", headers, body: '{"account":"root"}' });
  expect((await reply.json()).code).toBe("XAmzContentSHA256Mismatch");
});

test.each([
  ["POST", "/api/accounts", { name: "a/b" }, 400],
  ["POST", "/api/accounts", { name: "other" }, 409],
  ["POST", "/api/accounts", { name: "twin", email: "OTHER@example.com" }, 409],
  ["POST", "/api/keys", { account: "root", readonly: true }, 400],
  ["POST", "/api/keys", { account: "root", buckets: [] }, 400],
  ["POST", "/api/keys", { account: "nobody" }, 404],
  ["DELETE", "/api/keys", { id: ROOT_KEY.id }, 409],
  ["PUT", "/api/quotas", { account: "root" }, 400],
  ["PUT", "/api/quotas", { account: "root", bytes: -1 }, 400],
])("%s %s with %j is %i", async (method, path, fields, status) => {
  expect((await admin.ask(method, path, fields)).status).toBe(status);
});
