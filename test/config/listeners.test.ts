import { expect, test } from "vitest";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { loadConfig } from "../../dist/src/config/sources.js";

test.each([
  [{ port: 8000 }, 8001],
  [{ port: 0 }, 0],
  [{ cloudFiles: { port: "7000" } }, 7000],
  [{ port: 65535, cloudFiles: { port: "off" }, admin: { port: "off" } }, "off"],
])("with %j Cloud Files has the port %s", (settings, port) => {
  expect(resolveConfig(settings).cloudFiles.port).toBe(port);
});

test.each([
  [{ cloudFiles: { port: 9983 } }, "admin.port (by default port + 2) repeats cloudFiles.port"],
  [{ port: 65535 }, "cloudFiles.port must be set"],
  [{ cloudFiles: { port: 9981 } }, "cloudFiles.port repeats port"],
  [{ cloudFiles: { port: "none" } }, "cloudFiles.port must be"],
  [{ cdn: { edges: ["edge:80"] } }, "cdn.edges[0] must be"],
  [{ cdn: { smtp: { host: "mail", from: "a@b", user: "u" } } }, "cdn.smtp must have both"],
])("%j is refused", (settings, message) => {
  expect(() => resolveConfig(settings)).toThrow(message);
});

test("a variable sets one setting of a group, and is blamed for a wrong value", async () => {
  const overrides = { "cloudFiles.port": { value: "off", origin: "TEST" } };
  expect(resolveConfig({ cloudFiles: { maxContainers: 5 } }, overrides).cloudFiles).toEqual({
    port: "off",
    maxContainers: 5,
  });
  const { cdn } = await loadConfig({}, { CISTERN_CDN_EDGES: "http://a.test/, http://b.test:81" });
  expect(cdn.edges).toEqual(["http://a.test", "http://b.test:81"]);
  await expect(loadConfig({}, { CISTERN_CDN_URL: "cdn" })).rejects.toThrow(/^CISTERN_CDN_URL must be/);
});
