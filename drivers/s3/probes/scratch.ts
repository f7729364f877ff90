import { randomUUID } from "node:crypto";
import type { HeaderMap } from "../../../src/base/model.js";
import type { SystemHome } from "../records/system-home.js";
import type { Backend } from "../wire/backend.js";

export const PROBE_BYTES = Buffer.from("probe");

export interface Scratch {
  bucket: string;
  key: string;
}

/** Lends a probe an object of its own in the system bucket, with the reply to its PUT. */
export function withScratchObject<Result>(
  backend: Backend,
  home: SystemHome,
  probe: (object: Scratch, written: HeaderMap) => Promise<Result>,
): Promise<Result> {
  const object = { bucket: home.name, key: `probes/${randomUUID()}` };
  return home.use(async () => {
    const written = await backend.ask({ method: "PUT", ...object }, PROBE_BYTES);
    try {
      return await probe(object, written);
    } finally {
      await backend.ask({ method: "DELETE", ...object });
    }
  });
}
