import type { CopySource, ObjectRef, WriteOptions, Written } from "../../drivers/driver.js";
import { closeBody } from "../base/bytes.js";
import { StoreError } from "../base/errors.js";
import type { ChecksumAlgorithm } from "../base/model.js";
import { checksummedPayload } from "../base/payload.js";
import type { Store } from "./store.js";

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
