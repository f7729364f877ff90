import type { HeaderMap } from "../../base/model.js";
import { checkBucketName, checkKey } from "../../base/names.js";
import type { HttpResponse } from "../../http/types.js";
import { encodeComponent, encodePath } from "../../http/url.js";
import type { Call } from "./call.js";
import { callS3 } from "./relay.js";

/** An `img` runs no script of an SVG, and opening one's address only saves it. */
const MEDIA_TYPE = /^(?:image\/(?:png|jpeg|gif|webp|avif|bmp|svg\+xml)|(?:video|audio)\/[\w.-]+)(?=;|$)/i;
const KEPT_HEADERS = ["etag", "last-modified", "accept-ranges", "content-range"];

/** An object's bytes for a download, an image or a video: always as an attachment, and never as a page or a script. */
export async function getContent(call: Call): Promise<HttpResponse> {
  const { bucket = "", key = "", versionId, preview } = Object.fromEntries(call.query);
  checkBucketName(bucket);
  checkKey(key);
  const response = await callS3(call, {
    path: encodePath(`/${bucket}/${key}`),
    query: versionId === undefined ? "" : `versionId=${encodeComponent(versionId)}`,
  });
  const { "content-type": type = "", "content-encoding": encoding } = response.headers;
  const headers: HeaderMap = {
    ...Object.fromEntries(Object.entries(response.headers).filter(([name]) => KEPT_HEADERS.includes(name))),
    "content-type": (preview && MEDIA_TYPE.exec(type)?.[0]) || "application/octet-stream",
    "content-disposition": `attachment; filename*=UTF-8''${encodeComponent(key.split("/").findLast(Boolean) ?? "object")}`,
    // Without it a download has the bytes as they are stored.
    ...(preview && encoding && { "content-encoding": encoding }),
  };
  return { ...response, headers };
}
