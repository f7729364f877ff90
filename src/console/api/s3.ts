import { S3Client } from "@aws-sdk/client-s3";
import { RELAYED_TYPE, STORED_CACHE_HEADER } from "../../admin/console/protocol.js";
import { type Incoming, requireSuccess, send } from "./transport.js";

interface SdkRequest {
  method: string;
  path: string;
  query?: Record<string, string | string[] | null>;
  headers: Record<string, string>;
  body?: XMLHttpRequestBodyInit;
}

const SENT_HEADER = /^(?:content-(?:type|md5)|range|x-amz-(?!user-agent).*)$/i;
/** S3 writes a key's control characters as references, which a browser's XML parser refuses. */
const FORBIDDEN_REFERENCE = /&#(?:[0-8]|1[124-9]|2\d|3[01]|6553[45]);/g;

/** Who wants to know how much of a body has been sent. */
export const progressWatchers = new WeakMap<Blob, (bytesSent: number) => void>();

async function parsable({ body, headers }: Incoming): Promise<Blob> {
  const isObject = headers["accept-ranges"] !== undefined;
  return isObject || body.size === 0 ? body : new Blob([(await body.text()).replace(FORBIDDEN_REFERENCE, "\ufffd")]);
}

async function handle({ method, path, query = {}, headers, body }: SdkRequest, options: { abortSignal?: AbortSignal }) {
  const pairs = Object.entries(query).map(([name, value]) => [name, String(value ?? "")]);
  const incoming = await send("s3", {
    method,
    query: { path, query: new URLSearchParams(pairs).toString() },
    headers: Object.fromEntries(Object.entries(headers).filter(([name]) => SENT_HEADER.test(name))),
    body,
    signal: options.abortSignal,
    onProgress: body instanceof Blob ? progressWatchers.get(body) : undefined,
  });
  const { status } = incoming;
  // The console itself or a balancer has refused, and not in XML. The status tells the SDK whether to try again.
  if (method !== "HEAD" && incoming.headers["content-type"] !== RELAYED_TYPE) {
    await requireSuccess(incoming).catch((error: Error) => {
      throw Object.assign(error, { $metadata: { httpStatusCode: status } });
    });
  }
  const stored = { ...incoming.headers, "cache-control": incoming.headers[STORED_CACHE_HEADER] ?? "" };
  return { response: { statusCode: status, headers: stored, body: await parsable(incoming) } };
}

/** The SDK builds and parses; the server signs. No secret is ever kept in the page. */
export const s3 = new S3Client({
  endpoint: location.origin,
  region: "us-east-1",
  forcePathStyle: true,
  credentials: { accessKeyId: "session", secretAccessKey: "session" },
  signer: { sign: async (request) => request },
  requestHandler: { handle },
  requestChecksumCalculation: "WHEN_REQUIRED",
  responseChecksumValidation: "WHEN_REQUIRED",
});
