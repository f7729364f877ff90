import { bufferIfSmall, chunksOf, closeBody } from "../../../src/base/bytes.js";
import { unquote } from "../../../src/base/conditions.js";
import { digestsOf } from "../../../src/base/digests.js";
import { StoreError } from "../../../src/base/errors.js";
import type { Checksum, HeaderMap } from "../../../src/base/model.js";
import type { Payload } from "../../../src/base/payload.js";
import { SIGNED_CHUNKS } from "../../../src/base/signing.js";
import { Ingestion } from "../../tasks/ingestion.js";
import type { Gateway } from "../gateway.js";
import type { Proof } from "../probes/digest-checks.js";
import { unavailable } from "../wire/errors.js";
import type { Reply } from "../wire/exchange.js";
import { md5Header, type ObjectRequest } from "../wire/requests.js";
import type { Sink } from "../wire/sinks.js";
import { type Spooled, spool } from "./spooling.js";

const MAX_BUFFERED_BYTES = 64 * 1024;

/** What is known of a body when its request starts. */
export interface Known {
  size: number;
  md5: string | undefined;
  /** "later" if it will be known only at the end. */
  checksum: Checksum | "later" | undefined;
}

export interface Delivery {
  /** When the MD5 is needed. To have it "first", a large body may be spooled. */
  md5?: "first" | "afterwards";
  prepare(known: Known): Promise<ObjectRequest>;
  /** Gives the object's headers if a request that failed has stored it after all. */
  rescue?(error: unknown): Promise<HeaderMap>;
  /** For what the backend has stored with other bytes than those sent. */
  discard?(reply: HeaderMap): Promise<void>;
}

export interface Sent {
  /** The backend's. */
  etag: string;
  md5: string | undefined;
  size: number;
  checksum: Checksum | undefined;
  headers: HeaderMap;
  /** Whether the request had to start before the checksum was known. */
  streamed: boolean;
}

type Outcome = Omit<Sent, "etag"> & { proof: Proof | undefined };

function headersOf(reply: Promise<Reply>, { rescue }: Delivery): Promise<HeaderMap> {
  return reply.then(({ headers, body }) => {
    closeBody(body);
    return headers;
  }, rescue);
}

const withMd5 = (request: ObjectRequest, md5: string | undefined): ObjectRequest =>
  md5 ? { ...request, headers: { ...request.headers, ...md5Header(md5) } } : request;

async function sendWhole(gateway: Gateway, payload: Payload, body: Buffer, delivery: Delivery): Promise<Outcome> {
  const digests = await digestsOf(body, [...payload.digests, "MD5"]);
  const known = { size: body.length, md5: digests.MD5, checksum: payload.verify(digests) };
  const request = withMd5(await delivery.prepare(known), known.md5);
  const headers = await headersOf(gateway.backend.send(request, body), delivery);
  return { ...known, headers, streamed: false, proof: "MD5" };
}

/** A digest that the client stated costs us nothing more, so it comes first. */
async function chooseProof(
  { digests }: Gateway,
  { stated }: Payload,
  md5: string | undefined,
): Promise<Proof | undefined> {
  if (md5 && (await digests.checks("MD5"))) return "MD5";
  if (stated?.SHA256 && (await digests.checks("SHA256"))) return "SHA256";
  return (await digests.checks("chunks")) ? "chunks" : undefined;
}

/** The end of the body is held back until it is verified. */
async function sendStream(gateway: Gateway, payload: Payload, body: Spooled, delivery: Delivery): Promise<Outcome> {
  const { source, size } = body;
  let { md5 } = body;
  let checksum: Checksum | undefined;
  const proof = await chooseProof(gateway, payload, md5);
  const digests = !md5 && (!proof || delivery.md5) ? [...payload.digests, "MD5" as const] : payload.digests;
  const hasChecksum = payload.digests.some((name) => name !== "MD5");
  const request = {
    ...withMd5(await delivery.prepare({ size, md5, checksum: hasChecksum ? "later" : undefined }), md5),
    payloadHash: proof === "chunks" ? SIGNED_CHUNKS : proof === "SHA256" ? payload.stated?.SHA256 : undefined,
  };
  const feed = async (sink: Sink): Promise<Reply> => {
    const hashing = digests.length > 0 ? new Ingestion(gateway.control, { digests }) : undefined;
    try {
      let seen = 0;
      for await (const chunk of chunksOf(source)) {
        seen += chunk.length;
        if (seen > size) break;
        await hashing?.write(chunk);
        await sink.write(chunk);
      }
      if (seen !== size) throw new StoreError("IncompleteBody");
      const computed = (await hashing?.end()) ?? {};
      checksum = payload.verify(computed);
      md5 ??= computed.MD5;
      return await sink.finish();
    } finally {
      hashing?.close();
    }
  };
  const headers = await headersOf(gateway.backend.stream(request, { size, feed }), delivery);
  return { size, md5, checksum, headers, streamed: true, proof };
}

async function deliver(gateway: Gateway, payload: Payload, delivery: Delivery): Promise<Outcome> {
  const body = await bufferIfSmall(payload.body, MAX_BUFFERED_BYTES);
  if (Buffer.isBuffer(body)) return sendWhole(gateway, payload, body, delivery);
  const { size, stated } = payload;
  const isReady = size !== undefined && (delivery.md5 !== "first" || stated?.MD5 !== undefined);
  const sized = isReady ? { source: body, size, md5: stated?.MD5 } : await spool(body, gateway.control);
  try {
    return await sendStream(gateway, payload, { ...sized, size: size ?? sized.size }, delivery);
  } finally {
    sized.source.close();
  }
}

/** PUTs a payload, with a digest that the backend checks. If it checks none, its ETag is compared. */
export async function sendPayload(gateway: Gateway, payload: Payload, delivery: Delivery): Promise<Sent> {
  const { proof, ...sent } = await deliver(gateway, payload, delivery).finally(() => closeBody(payload.body));
  const { headers, md5 } = sent;
  if (md5 && (await gateway.digests.showsDamage(headers, md5, proof))) {
    const error = unavailable("it stored other bytes than it was sent", "garbled");
    gateway.backend.report(error, { operation: "PUT", backendRequestId: headers["x-amz-request-id"] });
    await delivery.discard?.(headers);
    throw error;
  }
  return { ...sent, etag: unquote(headers.etag ?? "") };
}
