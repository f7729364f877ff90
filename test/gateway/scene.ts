import { afterAll, beforeAll, onTestFinished } from "vitest";
import { startDriverHost } from "../../dist/drivers/host.js";
import { openDriver } from "../../dist/drivers/open.js";
import { uniqueName } from "../drivers/fixtures.js";
import { adminOf } from "../support/admin.js";
import { gatewaySettings, startBackend, type TestBackend } from "../support/backend.js";
import { login } from "../support/cloud-files.js";
import { sdk } from "../support/s3.js";
import { OTHER_KEY, startTestServer } from "../support/server.js";
import { type Quirk, startStandIn } from "./stand-in.js";

/**
 * One backend for the calling file. The result sets a scene for one test: a stand-in with `quirk` before the backend,
 * a system bucket of its own, and as many gateways or bare drivers as the test asks for.
 */
export function useScenes() {
  let backend: TestBackend;
  beforeAll(async () => {
    backend = await startBackend();
  });
  afterAll(() => backend?.close());

  return async (quirk?: Quirk) => {
    const running: { close(): Promise<void> }[] = [];
    onTestFinished(async () => {
      for (const part of running.reverse()) await part.close();
    });
    const keep = <Part extends { close(): Promise<void> }>(part: Part) => running[running.push(part) - 1] as Part;
    const addStandIn = async (its?: Quirk, tls?: object) =>
      Object.assign(keep(await startStandIn(backend.option, tls)), { quirk: its });
    const standIn = await addStandIn(quirk);
    const option = { ...backend.option, endpoint: standIn.endpoint, systemBucket: uniqueName() };
    const { key: id, secret } = option;
    const lines: any[] = [];
    const write = (fields: object, message: string) => void lines.push({ ...fields, message });
    const log = { debug() {}, info: write, warn: write, error: write };
    return {
      standIn,
      addStandIn,
      option,
      /** What the bare drivers have logged. */
      lines,
      direct: sdk(backend.option.endpoint, { id, secret }, { requestChecksumCalculation: "WHEN_REQUIRED" }),
      async driver(more = {}): Promise<any> {
        const host = keep(await startDriverHost({ type: "s3", option: { ...option, ...more } }, log));
        return keep(await openDriver(host.link().link, log));
      },
      async gateway(more = {}) {
        const { url, server } = keep(await startTestServer({ threads: 1, ...gatewaySettings({ ...option, ...more }) }));
        const { admin, cloudFiles } = server.addresses;
        const health = async () => (await fetch(`${url}/~config`)).status;
        return {
          url,
          health,
          s3: sdk(url),
          other: sdk(url, OTHER_KEY),
          admin: adminOf(admin),
          login: () => login(cloudFiles),
        };
      },
    };
  };
}
