import { afterAll, beforeAll } from "vitest";
import { gatewaySettings, startBackend } from "../support/backend.js";
import { sdk } from "../support/s3.js";
import { OTHER_KEY, startTestServer } from "../support/server.js";
import { startProxy } from "./proxy.js";

/** For the calling file: a gateway, a proxy behind it, and a backend that `direct` reaches without either. */
export function useRig(options = {}) {
  const rig: any = {};
  const running: { close(): Promise<void> }[] = [];

  beforeAll(async () => {
    const backend = await startBackend();
    running.push(backend);
    rig.proxy = await startProxy(backend.option.endpoint);
    running.push(rig.proxy);
    rig.option = { ...backend.option, endpoint: rig.proxy.endpoint, ...options };
    rig.direct = sdk(
      backend.option.endpoint,
      { id: backend.option.key, secret: backend.option.secret },
      { requestChecksumCalculation: "WHEN_REQUIRED" },
    );
    rig.addGateway = async (option = {}) => {
      const gateway = await startTestServer({ threads: 1, ...gatewaySettings({ ...rig.option, ...option }) });
      running.push(gateway);
      return { url: gateway.url, s3: sdk(gateway.url), other: sdk(gateway.url, OTHER_KEY) };
    };
    Object.assign(rig, await rig.addGateway());
  });
  afterAll(async () => {
    for (const part of running.reverse()) await part.close();
  });
  return rig;
}
