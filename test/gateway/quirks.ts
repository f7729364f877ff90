// Ways in which real backends differ, for a stand-in to act out.
import { randomSource } from "../faults/support/random.js";
import { type Answer, type Call, failure, type Quirk, withBody } from "./stand-in.js";

/** One request in twenty fails: before it takes effect or after, with a status or with none. */
export function flaky(name: string): Quirk {
  const random = randomSource(name);
  return async (call) => {
    if (!random.oneIn(20)) return undefined;
    const answer = random.pick([failure(503, "SlowDown"), failure(500, "InternalError"), "drop" as const]);
    if (random.oneIn(2)) await call.pass();
    return answer;
  };
}

/** Takes no notice of these headers on the requests of `method`. */
export const ignoring =
  (method: string, names: RegExp): Quirk =>
  (call) => {
    const ignored = call.method === method ? Object.keys(call.headers).filter((name) => names.test(name)) : [];
    if (ignored.length === 0) return undefined;
    return call.resend({ headers: Object.fromEntries(ignored.map((name) => [name, undefined])) });
  };

/** The first that has an answer gives it. */
export const allOf =
  (...quirks: Quirk[]): Quirk =>
  async (call) => {
    for (const quirk of quirks) {
      const answer = await quirk(call);
      if (answer) return answer;
    }
    return undefined;
  };

const KMS_RULE =
  "<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault><SSEAlgorithm>aws:kms</SSEAlgorithm></ApplyServerSideEncryptionByDefault></Rule></ServerSideEncryptionConfiguration>";
const ETAG_ELEMENT = /(?<=<ETag>(?:&quot;|&#34;|")?)[0-9a-f]{32}/g;
/** Its own inverse. */
const mirrored = (text: string) => text.replace(/[0-9a-f]{32}/g, (hex) => [...hex].reverse().join(""));

async function withOpaqueEtags(call: Call): Promise<Answer> {
  const conditions = ["if-match", "x-amz-copy-source-if-match"].filter((name) => call.headers[name]);
  const headers = Object.fromEntries(conditions.map((name) => [name, mirrored(call.headers[name])]));
  const body =
    call.method === "POST" ? Buffer.from(String(await call.body()).replace(ETAG_ELEMENT, mirrored)) : undefined;
  const answer = await (body || conditions.length > 0 ? call.resend({ headers, body }) : call.pass());
  if (answer.headers.etag) answer.headers.etag = mirrored(answer.headers.etag);
  answer.headers["x-amz-server-side-encryption"] = "aws:kms";
  const isObject = call.method === "HEAD" || (call.method === "GET" && call.key !== "" && !call.query.has("uploadId"));
  return isObject || answer.status === 204
    ? answer
    : withBody(answer, String(answer.body).replace(ETAG_ELEMENT, mirrored));
}

/** Encrypts with KMS, so that ETags are no MD5s: by the default of one bucket, or everywhere without saying so. */
export const kms =
  (bucket?: string): Quirk =>
  (call) => {
    if (bucket !== undefined && call.bucket !== bucket) return undefined;
    if (bucket === undefined || !call.query.has("encryption")) return withOpaqueEtags(call);
    return withBody({ status: 200, headers: {}, body: Buffer.alloc(0) }, KMS_RULE);
  };
