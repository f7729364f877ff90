import type { CopySource, ObjectRef, WriteOptions, Written } from "../../drivers/driver.js";
import { closeBody } from "../base/bytes.js";
import { hasCode, StoreError } from "../base/errors.js";
import type { ChecksumAlgorithm } from "../base/model.js";
import { checksummedPayload } from "../base/payload.js";
import type { Store } from "./store.js";

const MAX_ATTEMPTS = 8;

/** Repeats a look-then-write whose object was replaced in between. */
export async function retryOnConflict<Result>(attempt: () => Promise<Result>): Promise<Result> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt();
    } catch (error) {
      if (attempts === MAX_ATTEMPTS || !hasCode(error, "ConditionalRequestConflict")) throw error;
    }
  }
}

/** The bytes pass through the server only when a checksum is wanted that the source lacks. */
export async function copyObject(
  { driver }: Store,
  source: CopySource,
  target: ObjectRef,
  options: WriteOptions & { algorithm?: ChecksumAlgorithm },
): Promise<Written> {
  const { algorithm } = options;
  if (!algorithm || algorithm === source.info.checksum?.algorithm) return driver.copyObject(source, target, options);
  const { info, body } = await driver.readObject(source, {});
  if (info.etag !== source.info.etag) {
    closeBody(body);
    throw new StoreError("ConditionalRequestConflict");
  }
  return driver.putObject(target, checksummedPayload(body, info.size, algorithm), options);
}
