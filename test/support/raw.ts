// Requests that an SDK will not make. The signing here shares no code with the server's.
import { createHash, createHmac } from "node:crypto";
import { readdir } from "node:fs/promises";
import { request as httpRequest } from "node:http";
import { join } from "node:path";

export const sha256 = (data) => createHash("sha256").update(data).digest("hex");
const hmac = (key, text) => createHmac("sha256", key).update(text).digest();

/** Sends the path and headers as given. A header that is undefined is left out; an array body is sent chunked. */
export function send(url, { method = "GET", path, headers = {}, body = undefined }) {
  return new Promise((resolve, reject) => {
    const sent = Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined));
    // On a connection that is to close, the server holds an early refusal until the body is in.
    sent.connection ??= "keep-alive";
    const request = httpRequest(url, { method, path, headers: sent, agent: false }, async (response) => {
      const bytes = Buffer.concat(await response.toArray());
      const text = bytes.toString();
      const code = /<Code>(.*?)<\/Code>/.exec(text)?.[1];
      resolve({ status: response.statusCode, headers: response.headers, bytes, text, code });
      request.destroy();
    });
    request.on("error", reject);
    if (Array.isArray(body)) for (const piece of body) request.write(piece);
    // With a string, Node would write the headers as UTF-8 too.
    request.end(Array.isArray(body) || body === undefined ? undefined : Buffer.from(body));
  });
}

/** Signs with version 4. `path` and `query` go into the canonical request as given. */
export function signV4(url, key, options) {
  const { method = "GET", path, query = "", now = Date.now(), region = "us-east-1", service = "s3" } = options;
  const timestamp = new Date(now).toISOString().replace(/[-:]|\.\d+/g, "");
  const scope = `${timestamp.slice(0, 8)}/${region}/${service}/aws4_request`;
  const headers = {
    host: new URL(url).host,
    "x-amz-date": timestamp,
    "x-amz-content-sha256": "UNSIGNED-PAYLOAD",
    ...options.headers,
  };
  const names = Object.keys(headers)
    .filter((name) => headers[name] !== undefined)
    .sort();
  const lines = names.map((name) => `${name}:${String(headers[name]).replace(/ +/g, " ")}\n`).join("");
  const payloadHash = headers["x-amz-content-sha256"] ?? sha256("");
  const canonical = Buffer.from([method, path, query, lines, names.join(";"), payloadHash].join("\n"), "latin1");
  const derived = scope.split("/").reduce(hmac, `AWS4${key.secret}`);
  const sign = (kind, ...rest) => hmac(derived, [kind, timestamp, scope, ...rest].join("\n")).toString("hex");
  const signature = sign("AWS4-HMAC-SHA256", sha256(canonical));
  headers.authorization = `AWS4-HMAC-SHA256 Credential=${key.id}/${scope},SignedHeaders=${names.join(";")},Signature=${signature}`;
  return { method, path: query ? `${path}?${query}` : path, headers, signature, sign };
}

export const signV2 = (key, lines) => createHmac("sha1", key.secret).update(lines.join("\n")).digest("base64");

/** Frames `chunks` as aws-chunked. With `signed`, a result of `signV4`, it continues that request's signatures. */
export function awsChunked(chunks, { signed = undefined, trailer = undefined } = {}) {
  let previous = signed?.signature;
  const pieces = [...chunks, Buffer.alloc(0)].flatMap((chunk) => {
    previous = signed?.sign("AWS4-HMAC-SHA256-PAYLOAD", previous, sha256(""), sha256(chunk));
    const header = `${chunk.length.toString(16)}${signed ? `;chunk-signature=${previous}` : ""}\r\n`;
    return chunk.length > 0 ? [header, chunk, "\r\n"] : [header];
  });
  if (trailer) pieces.push(`${trailer}\r\n`);
  if (trailer && signed) {
    pieces.push(
      `x-amz-trailer-signature:${signed.sign("AWS4-HMAC-SHA256-TRAILER", previous, sha256(`${trailer}\n`))}\r\n`,
    );
  }
  return Buffer.concat([...pieces, "\r\n"].map((piece) => Buffer.from(piece)));
}

/** The files that hold large bodies in an FS driver's data folder. */
export async function blobFiles(data) {
  const entries = await readdir(join(data, "blobs"), { recursive: true, withFileTypes: true });
  return entries
    .filter((entry) => entry.isFile())
    .map((entry) => entry.name)
    .sort();
}
