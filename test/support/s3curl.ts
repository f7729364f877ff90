import { createHmac } from "node:crypto";
import { request } from "node:http";
import { ROOT_KEY } from "./server.js";

const SIGNED_PARAMETERS = /^(delete|location|partNumber|uploadId|uploads)(=|$)/;

// Written apart from the server's signing code, so that a mistake there cannot cancel itself out.
function authorization(method: string, target: string, headers: Record<string, string>) {
  const [path, query = ""] = target.split("?");
  const parameters = query.split("&").filter((parameter) => SIGNED_PARAMETERS.test(parameter));
  const amzNames = Object.keys(headers).filter((name) => name.startsWith("x-amz-"));
  const text = [
    method,
    headers["content-md5"] ?? "",
    headers["content-type"] ?? "",
    headers.date,
    ...amzNames.sort().map((name) => `${name}:${headers[name]}`),
    parameters.length > 0 ? `${path}?${parameters.sort().join("&")}` : path,
  ].join("\n");
  return `AWS ${ROOT_KEY.id}:${createHmac("sha1", ROOT_KEY.secret).update(text).digest("base64")}`;
}

export interface RawReply {
  status: number;
  headers: Record<string, any>;
  headerNames: string[];
  text: string;
  /** As "404 NoSuchKey", or the bare status when there is no error document. */
  outcome: string;
}

/**
 * Sends `line` ("GET /bucket/key") untouched, signed with signature 2 as s3curl does.
 * With `body: null` the request has neither a length nor chunking.
 */
export function s3curl(url: string, line: string, { headers = {}, body, signed = true }: any = {}): Promise<RawReply> {
  const [method, path] = line.split(" ");
  const all = { Date: new Date().toUTCString().replace("GMT", "+0000"), Connection: "keep-alive", ...headers };
  const lowered = Object.fromEntries(Object.entries(all).map(([name, value]) => [name.toLowerCase(), String(value)]));
  if (signed) all.Authorization = authorization(method, path, lowered);
  if (body) all["Content-Length"] ??= Buffer.byteLength(body);
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { method, path, headers: all, agent: false }, async (reply) => {
      const text = Buffer.concat(
        await reply
          .toArray()
          .catch(reject)
          .then((chunks) => chunks ?? []),
      ).toString();
      const code = /^(?:<\?xml[^>]*>\s*)?<Error>.*?<Code>(\w+)</s.exec(text)?.[1];
      const status = reply.statusCode!;
      const headerNames = reply.rawHeaders.filter((_, index) => index % 2 === 0);
      resolve({ status, headers: reply.headers, headerNames, text, outcome: code ? `${status} ${code}` : `${status}` });
      outgoing.destroy();
    });
    outgoing.on("error", reject);
    if (body === null) {
      outgoing.removeHeader("content-length");
      outgoing.removeHeader("transfer-encoding");
    }
    if (lowered.expect) outgoing.once("continue", () => outgoing.end(body));
    else outgoing.end(body ?? undefined);
  });
}
