import { defineConfig } from "vitest/config";

// Tests import the built code: worker threads on Node 20 cannot load TypeScript.
const shared = {
  env: { AWS_EC2_METADATA_DISABLED: "true", AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" },
  server: { deps: { external: [/\/dist\//] } },
  hookTimeout: 120_000,
  // Loading the AWS SDK anew for each file would take a fifth of the run.
  isolate: false,
};

/** What runs again through the S3 driver. Files named disk* look into the FS driver's folder. */
const GATEWAY_ONLY = ["test/drivers/s3.test.ts", "test/gateway/**/*.test.ts"];
const GATEWAY_S3 = [...GATEWAY_ONLY, "test/s3/**/*.test.ts"];
const GATEWAY_OTHER_APIS = ["test/{access,cloudfiles}/**/*.test.ts", "test/admin/{keys,quotas}.test.ts"];
const CONSOLE = ["test/console/**/*.test.ts"];
const FAULTS = ["test/{damage,faults,maintenance}/**/*.test.ts"];
const throughGateway = (backend: string, include: string[]) => ({
  ...shared,
  env: { ...shared.env, TEST_BACKEND: backend },
  include,
  setupFiles: "test/support/gaps.ts",
  exclude: ["**/disk*"],
});

export default defineConfig({
  test: {
    maxWorkers: 3,
    maxConcurrency: 12,
    projects: [
      {
        test: {
          ...shared,
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: [...GATEWAY_ONLY, ...FAULTS, "test/{interop,console}/**"],
          testTimeout: 60_000,
        },
      },
      {
        test: {
          ...throughGateway("cistern", [...GATEWAY_S3, ...GATEWAY_OTHER_APIS, "test/admin/commands.test.ts"]),
          name: "gateway",
          testTimeout: 60_000,
        },
      },
      {
        test: {
          ...throughGateway("ceph", [...GATEWAY_S3, ...GATEWAY_OTHER_APIS, "test/interop/clients.test.ts"]),
          name: "ceph",
          globalSetup: "test/support/ceph-setup.ts",
          testTimeout: 600_000,
        },
      },
      {
        test: {
          ...throughGateway("minio", [...GATEWAY_S3, ...GATEWAY_OTHER_APIS]),
          name: "minio",
          testTimeout: 180_000,
        },
      },
      {
        test: {
          ...throughGateway("moto", [...GATEWAY_S3, ...GATEWAY_OTHER_APIS]),
          name: "moto",
          globalSetup: "test/support/moto-setup.ts",
          testTimeout: 180_000,
        },
      },
      {
        test: {
          ...shared,
          name: "faults",
          include: FAULTS,
          testTimeout: process.env.FAULTS === "long" ? 3_600_000 : 240_000,
        },
      },
      { test: { ...shared, name: "console", include: CONSOLE, testTimeout: 600_000 } },
      { test: { ...throughGateway("cistern", CONSOLE), name: "console-gateway", testTimeout: 300_000 } },
      { test: { ...shared, name: "interop", include: ["test/interop/**/*.test.ts"], testTimeout: 600_000 } },
    ],
  },
});
