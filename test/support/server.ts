import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { S3Client } from "@aws-sdk/client-s3";
import { startServer } from "../../dist/src/index.js";
import { BACKEND, gatewaySettings, startBackend } from "./backend.js";

export const ROOT_KEY = { id: "ROOTKEY", secret: "root-secret-for-tests" };
export const OTHER_KEY = { id: "OTHERKEY", secret: "other-secret-for-tests" };

export const scratchFolder = () => mkdtemp(join(tmpdir(), "cistern-test-"));

export function s3Client(endpoint: string, key = ROOT_KEY, options = {}) {
  return new S3Client({
    endpoint,
    region: "us-east-1",
    forcePathStyle: true,
    maxAttempts: 1,
    credentials: { accessKeyId: key.id, secretAccessKey: key.secret },
    ...options,
  });
}

/**
 * A server on free ports with the accounts `root` and `other`. `settings` has the configuration file's shape. In a
 * project with a backend it is a gateway, unless `settings` names its drivers.
 */
export async function startTestServer(settings: any = {}) {
  const backend = BACKEND && !settings.drivers ? await startBackend(settings.data) : undefined;
  const data = await scratchFolder();
  const server = await startServer({
    data,
    port: 0,
    threads: 2,
    keyID: ROOT_KEY.id,
    secretID: ROOT_KEY.secret,
    accounts: [{ name: "other", displayName: "Other", email: "other@example.com", keys: [OTHER_KEY] }],
    logLevel: "silent",
    ...(backend && { threads: 1, ...gatewaySettings(backend.option) }),
    ...settings,
  });
  const url = server.addresses.s3;
  return {
    server,
    data,
    /** The FS driver's folder that the bytes end up in. Ceph has none. */
    disk: backend ? backend.data : data,
    url,
    s3: s3Client(url),
    other: s3Client(url, OTHER_KEY),
    async close() {
      await server.close();
      await backend?.close();
      await rm(data, { recursive: true, force: true });
    },
  };
}

export type TestServer = Awaited<ReturnType<typeof startTestServer>>;
