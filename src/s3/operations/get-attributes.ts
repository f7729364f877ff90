import { httpDate } from "../../base/dates.js";
import { StoreError } from "../../base/errors.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import type { OpenOptions } from "../../store/reading.js";
import type { ReadCall } from "../call.js";
import { addVersion } from "../headers/reply.js";
import { storageClassXml } from "../headers/storage-class.js";
import { oneOf, wholeNumber } from "../parameters.js";
import { checksumXml, xmlResponse } from "../xml/documents.js";
import { MAX_PAGE } from "../xml/listing.js";

function partsXml({ http: { headers }, read: { info, parts } }: ReadCall): string {
  if (!info.multipart) return "";
  const after = wholeNumber("x-amz-part-number-marker", headers["x-amz-part-number-marker"]) ?? 0;
  const limit = Math.min(wholeNumber("x-amz-max-parts", headers["x-amz-max-parts"]) ?? MAX_PAGE, MAX_PAGE);
  const count = leaf("PartsCount", info.multipart.parts);
  if (!parts) return branch("ObjectParts", count);
  const page = parts.slice(after, after + limit);
  return branch(
    "ObjectParts",
    count,
    leaf("PartNumberMarker", after),
    leaf("NextPartNumberMarker", after + page.length),
    leaf("MaxParts", limit),
    leaf("IsTruncated", after + page.length < parts.length),
    page.map(({ size, checksum }, index) =>
      branch("Part", leaf("PartNumber", after + index + 1), leaf("Size", size), checksumXml(checksum)),
    ),
  );
}

const ATTRIBUTES = {
  ETag: ({ read }) => leaf("ETag", read.info.etag),
  // Unlike the header, this has no count of parts at its end.
  Checksum: ({
    read: {
      info: { checksum },
    },
  }) =>
    checksum
      ? branch(
          "Checksum",
          checksumXml({ ...checksum, value: checksum.value.replace(/-\d+$/, "") }),
          leaf("ChecksumType", checksum.type),
        )
      : "",
  ObjectParts: partsXml,
  StorageClass: ({ read }) => storageClassXml(read.info.attributes.storageClass),
  ObjectSize: ({ read }) => leaf("ObjectSize", read.info.size),
} satisfies Record<string, (call: ReadCall) => string>;

const NAMES = Object.keys(ATTRIBUTES) as (keyof typeof ATTRIBUTES)[];

export const attributeOptions = (): OpenOptions => ({
  headOnly: true,
  withChecksum: true,
  withParts: true,
  multipartEtag: true,
});

export function getObjectAttributes(call: ReadCall): HttpResponse {
  const { info } = call.read;
  const header = call.http.headers["x-amz-object-attributes"];
  if (!header) throw new StoreError("InvalidRequest", "x-amz-object-attributes must name the attributes to get.");
  const wanted = header.split(",").map((name) => oneOf("x-amz-object-attributes", name.trim(), NAMES));
  const children = NAMES.filter((name) => wanted.includes(name)).map((name) => ATTRIBUTES[name](call));
  return xmlResponse(
    "GetObjectAttributesResponse",
    children,
    addVersion({ "last-modified": httpDate(info.modified) }, info.versionId),
  );
}
