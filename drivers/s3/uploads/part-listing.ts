/** What the backend does not keep of a part is in the name of a record, so that one listing gives that of all parts. */
import { ListPartsCommand } from "@aws-sdk/client-s3";
import { unquote } from "../../../src/base/conditions.js";
import type { Checksum, ChecksumAlgorithm, Part } from "../../../src/base/model.js";
import type { UploadRef } from "../../driver.js";
import type { Gateway } from "../gateway.js";
import { MAX_BACKEND_PAGE } from "../wire/backend.js";
import { addressOf, folderOf, uploadGone } from "./records.js";

/** Parts may be sent again, and each sending leaves a record or two. */
const MAX_PART_RECORDS = 200_000;

/** Its `etag` is its MD5 where the backend's is not. */
type NativePart = Part & { nativeEtag: string };
type PartQuery = { after: number; limit: number };

export async function recordPart(
  { system }: Gateway,
  upload: UploadRef,
  { nativeEtag, ...part }: Omit<NativePart, "modified">,
): Promise<Part> {
  const { etag, checksum } = part;
  const names = [
    checksum && `parts/${nativeEtag} ${checksum.algorithm} ${Buffer.from(checksum.value, "base64").toString("hex")}`,
    etag !== nativeEtag && `etags/${nativeEtag} ${etag}`,
  ];
  await Promise.all(names.map((name) => name && system.put(folderOf(upload) + name, null)));
  return { ...part, modified: Date.now() };
}

async function readRecords(
  { system }: Gateway,
  upload: UploadRef,
): Promise<{ checksums: Map<string, Checksum>; md5s: Map<string, string> }> {
  const [checksums, md5s] = [new Map<string, Checksum>(), new Map<string, string>()];
  for (const name of await system.list(folderOf(upload), { limit: MAX_PART_RECORDS })) {
    const [kind, etag = "", word = "", hex = ""] = name.split(/[/ ]/);
    const value = Buffer.from(hex, "hex").toString("base64");
    if (kind === "etags") md5s.set(etag, word);
    if (kind === "parts") checksums.set(etag, { algorithm: word as ChecksumAlgorithm, type: "FULL_OBJECT", value });
  }
  return { checksums, md5s };
}

export async function listNativeParts(
  gateway: Gateway,
  upload: UploadRef,
  { after, limit }: PartQuery,
): Promise<NativePart[]> {
  const { checksums, md5s } = await readRecords(gateway, upload);
  const parts: NativePart[] = [];
  for (let more = true; more && parts.length < limit; ) {
    const page = {
      PartNumberMarker: String(parts.at(-1)?.number ?? after),
      MaxParts: Math.min(MAX_BACKEND_PAGE, limit - parts.length),
    };
    const { Parts = [], IsTruncated = false } = await gateway.backend
      .call(new ListPartsCommand({ ...addressOf(upload), ...page }))
      .catch(uploadGone);
    for (const { PartNumber: number = 0, Size: size = 0, ETag = "", LastModified } of Parts) {
      const nativeEtag = unquote(ETag);
      const etag = md5s.get(nativeEtag) ?? nativeEtag;
      const modified = LastModified?.getTime() ?? 0;
      parts.push({ number, size, etag, nativeEtag, modified, checksum: checksums.get(nativeEtag) });
    }
    more = IsTruncated && Parts.length > 0;
  }
  return parts;
}

export async function listParts(gateway: Gateway, upload: UploadRef, query: PartQuery): Promise<Part[]> {
  return (await listNativeParts(gateway, upload, query)).map(({ nativeEtag: _, ...part }) => part);
}
