/** MinIO's `metadata=true`, which puts each object's metadata and tags into a listing. */

import { actionOn } from "../../access/actions.js";
import { authorizedRead } from "../../access/authorized-read.js";
import { isAllowed } from "../../access/evaluator.js";
import { mapBounded } from "../../base/concurrency.js";
import { hasCode, ignoreDamage } from "../../base/errors.js";
import type { ObjectAttributes } from "../../base/model.js";
import { branch, leaf } from "../../base/xml.js";
import { encodeComponent, fromByteString } from "../../http/url.js";
import type { BucketCall } from "../call.js";
import { METADATA_PREFIX } from "../headers/new-object.js";
import { addStoredHeaders } from "../headers/reply.js";
import { CLASS_HEADER } from "../headers/storage-class.js";
import { oneOf } from "../parameters.js";

const READS_AT_ONCE = 16;
/** A name becomes an element's, so one with any other character has to be left out. */
const ELEMENT_NAME = /^[\w.-]+$/;

type Listed = { key: string; versionId?: string; deleteMarker?: boolean };

const capitalised = (name: string): string => name.replace(/(?<=^|-)[a-z]/g, (letter) => letter.toUpperCase());

function metadataXml(attributes: ObjectAttributes): string {
  const headers = addStoredHeaders({}, attributes);
  if (attributes.storageClass) headers[CLASS_HEADER] = attributes.storageClass;
  const entries = Object.entries(headers).filter(([name]) => ELEMENT_NAME.test(name));
  // MinIO's clients look the names up in just this spelling.
  const spelled = (name: string): string =>
    name.startsWith(METADATA_PREFIX) || name === CLASS_HEADER ? capitalised(name) : name;
  return branch(
    "UserMetadata",
    entries.map(([name, value]) => leaf(spelled(name), fromByteString(value))),
  );
}

/** The right to list shows nothing that a HEAD, or a read of the tags, would not. */
async function describe(
  { store, caller, bucket }: BucketCall,
  { key, versionId, deleteMarker }: Listed,
): Promise<string> {
  if (deleteMarker) return "";
  const object = { bucket, key, versionId };
  try {
    const action = actionOn("GetObject", object);
    const { info } = await authorizedRead(store.driver, caller, action, object, { headOnly: true, withTags: true });
    const showsTags = isAllowed(caller, actionOn("GetObjectTagging", object), { ...object, object: info });
    const tags = showsTags ? info.attributes.tags : undefined;
    const pairs = tags?.map((tag) => `${encodeComponent(tag.key)}=${encodeComponent(tag.value)}`);
    return metadataXml(info.attributes) + leaf("UserTags", pairs?.join("&"));
  } catch (error) {
    if (!hasCode(error, "AccessDenied", "NoSuchKey", "NoSuchVersion")) ignoreDamage(error);
    return "";
  }
}

/** For each item, what goes into its element. Empty unless the request asks for it. */
export async function listedMetadata(call: BucketCall, items: Listed[]): Promise<string[]> {
  if (oneOf("metadata", call.query.get("metadata"), ["true", "false"]) !== "true") return [];
  return mapBounded(items, READS_AT_ONCE, (item) => describe(call, item));
}
