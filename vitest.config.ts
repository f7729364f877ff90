import { defineConfig } from "vitest/config";

// Tests import the built code: worker threads on Node 20 cannot load TypeScript.
const shared = {
  env: { AWS_EC2_METADATA_DISABLED: "true", AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" },
  server: { deps: { external: [/\/dist\//] } },
  hookTimeout: 120_000,
};

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...shared,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/interop/**"],
          testTimeout: 60_000,
        },
      },
      { test: { ...shared, name: "interop", include: ["test/interop/**/*.test.ts"], testTimeout: 600_000 } },
    ],
  },
});
