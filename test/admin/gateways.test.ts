import { expect, onTestFinished, test, vi } from "vitest";
import { Accounts } from "../../dist/src/access/accounts.js";
import { Registry } from "../../dist/src/access/registry.js";
import { startProxy } from "../gateway/proxy.js";
import { adminOf } from "../support/admin.js";
import { gatewaySettings, startBackend } from "../support/backend.js";
import { outcome, sdk } from "../support/s3.js";
import { ROOT_KEY, startTestServer } from "../support/server.js";

test("a gateway that started without its backend learns of new and revoked keys", async () => {
  const backend = await startBackend();
  onTestFinished(backend.close);
  const proxy = await startProxy(backend.option.endpoint);
  await proxy.set("down");
  onTestFinished(proxy.close);
  const [near, far] = await Promise.all(
    [backend.option.endpoint, proxy.endpoint].map((endpoint) =>
      startTestServer({ threads: 1, ...gatewaySettings({ ...backend.option, endpoint }) }),
    ),
  );
  for (const gateway of [near, far]) onTestFinished(gateway.close);

  const admin = adminOf(near.server.addresses.admin);
  const [oldKey, listWith] = [await admin.newAccount("app"), (key) => outcome(sdk(far.url, key).listBuckets({}))];
  expect(await listWith(oldKey)).toContain("ServiceUnavailable");
  await proxy.set("pass");
  await vi.waitFor(async () => expect(await listWith(oldKey)).toBe("200"), 20_000);
  await admin.change("DELETE", "/api/keys", { id: oldKey.id });
  await vi.waitFor(async () => expect(await listWith(oldKey)).toContain("InvalidAccessKeyId"), 20_000);
});

test("stored keys stop a minute after the last refresh, and configured ones go on", async () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => void vi.useRealTimers());
  const entries = { revision: 1, accounts: [], quotas: [], keys: [{ id: "K", secret: "s", account: "root" }] };
  const registry = new Registry({ getRecord: async () => entries }, console, "stale");
  onTestFinished(() => registry.close());
  const accounts = new Accounts(ROOT_KEY, [], registry);
  await registry.load();
  vi.advanceTimersByTime(59_000);
  expect(accounts.findKey("K").secret).toBe("s");
  vi.advanceTimersByTime(1000);
  expect(() => accounts.findKey("K")).toThrow("cannot be read");
  expect(accounts.findKey(ROOT_KEY.id)).toBe(accounts.rootKey);
});
