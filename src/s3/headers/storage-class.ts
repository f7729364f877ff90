import { StoreError } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import { leaf } from "../../base/xml.js";

export const CLASS_HEADER = "x-amz-storage-class";

/** These read at once in S3 too, so a client loses nothing when they are only labels. */
const LABELS = ["REDUCED_REDUNDANCY", "STANDARD_IA", "ONEZONE_IA", "INTELLIGENT_TIERING", "GLACIER_IR"];
/** S3's other classes. Any further name is the client's mistake. */
const UNBUILT = /^(?:GLACIER|DEEP_ARCHIVE|EXPRESS_ONEZONE|OUTPOSTS|SNOW|(?:FSX|AWS_BACKUP)_\w+)$/;

/** Undefined for `STANDARD`. */
export function storageClassFrom(headers: HeaderMap): string | undefined {
  const name = headers[CLASS_HEADER];
  if (name === undefined || name === "STANDARD") return undefined;
  if (LABELS.includes(name)) return name;
  if (UNBUILT.test(name)) {
    const message = `The storage class ${name} is not implemented. These are taken: STANDARD, ${LABELS.join(", ")}.`;
    throw new StoreError("NotImplemented", message, { details: { Header: CLASS_HEADER } });
  }
  throw new StoreError("InvalidStorageClass", undefined, { details: { StorageClassRequested: name } });
}

const STANDARD_XML = leaf("StorageClass", "STANDARD");

export const storageClassXml = (name?: string): string => (name ? leaf("StorageClass", name) : STANDARD_XML);
