import { CreateBucketCommand, GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { signRequest } from "../../dist/src/base/signing.js";
import { send, signV2, signV4 } from "../support/raw.js";
import { ROOT_KEY, s3Client, startTestServer, type TestServer } from "../support/server.js";

const Bucket = "signed";
const path = "/signed/key";
const MINUTE = 60_000;
const WRONG_SECRET = { ...ROOT_KEY, secret: "wrong" };
const UNKNOWN_KEY = { ...ROOT_KEY, id: "NOBODY" };
let store: TestServer;

beforeAll(async () => {
  store = await startTestServer({ domain: "s3.test" });
  await store.s3.send(new CreateBucketCommand({ Bucket }));
  await store.s3.send(new PutObjectCommand({ Bucket, Key: "key", Body: "content" }));
});
afterAll(() => store.close());

const outcome = (reply) => `${reply.status} ${reply.code ?? reply.text}`;
const ask = async (request) => outcome(await send(store.url, request));
const v4 = (options = {}, key = ROOT_KEY) => signV4(store.url, key, { path, ...options });
const changed = (request, headers) => ({ ...request, headers: { ...request.headers, ...headers } });
const keysUnder = async (Prefix) =>
  (await store.s3.send(new ListObjectsV2Command({ Bucket, Prefix }))).Contents.map(({ Key }) => Key);

describe("version 4 in a header", () => {
  const ago = (minutes) => v4({ now: Date.now() - minutes * MINUTE });
  test.each([
    ["any region", () => v4({ region: "moon-1" })],
    ["a clock 14 minutes behind", () => ago(14)],
    ["a clock 14 minutes ahead", () => ago(-14)],
    ["no payload hash and no body", () => v4({ headers: { "x-amz-content-sha256": undefined } })],
    ["a query signed as typed", () => v4({ query: "x-id=GetObject&response-content-type=a/b" })],
    ["a header with runs of spaces", () => v4({ headers: { "x-note": "a   b" } })],
    ["a header in UTF-8", () => v4({ headers: { "x-note": Buffer.from("voilà ici").toString("latin1") } })],
    ["a port that is sent and signed", () => v4({ headers: { host: "name:80" } })],
    ["a port that is only sent", () => changed(v4({ headers: { host: "name" } }), { host: "name:80" })],
    ["a port that is only signed", () => changed(v4({ headers: { host: "name:80" } }), { host: "name" })],
    ["a dropped Expect", () => changed(v4({ headers: { expect: "100-continue" } }), { expect: undefined })],
    ["a virtual host", () => v4({ path: "/key", headers: { host: "signed.s3.test" } })],
  ])("accepts %s", async (_, request) => expect(await ask(request())).toBe("200 content"));

  test.each([
    ["no signature", () => ({ path }), "403 AccessDenied"],
    ["a wrong secret", () => v4({}, WRONG_SECRET), "403 SignatureDoesNotMatch"],
    ["an unknown key", () => v4({}, UNKNOWN_KEY), "403 InvalidAccessKeyId"],
    ["another method", () => ({ ...v4(), method: "DELETE" }), "403 SignatureDoesNotMatch"],
    ["another path", () => ({ ...v4({ path: "/signed/other" }), path }), "403 SignatureDoesNotMatch"],
    ["an added parameter", () => ({ ...v4(), path: `${path}?partNumber=1` }), "403 SignatureDoesNotMatch"],
    ["another host", () => changed(v4(), { host: "elsewhere" }), "403 SignatureDoesNotMatch"],
    ["an unsigned host", () => v4({ headers: { host: undefined } }), "403 AccessDenied"],
    ["an unsigned x-amz header", () => changed(v4(), { "x-amz-meta-a": "b" }), "403 AccessDenied"],
    ["a clock 16 minutes behind", () => ago(16), "403 RequestTimeTooSkewed"],
    ["a clock 16 minutes ahead", () => ago(-16), "403 RequestTimeTooSkewed"],
    ["no date", () => v4({ headers: { "x-amz-date": undefined } }), "403 AccessDenied"],
    ["another service", () => v4({ service: "sqs" }), "400 AuthorizationHeaderMalformed"],
    ["half a header", () => changed(v4(), { authorization: "AWS4-HMAC-SHA256 x" }), "400 AuthorizationHeaderMalformed"],
    ["another scheme", () => changed(v4(), { authorization: "Bearer x" }), "400 InvalidArgument"],
    ["a session token", () => v4({ headers: { "x-amz-security-token": "t" } }), "400 InvalidToken"],
    ["a second signature", () => v4({ query: "X-Amz-Signature=0" }), "400 InvalidArgument"],
    ["a bad escape", () => v4({ path: "/signed/%zz" }), "400 InvalidURI"],
  ])("refuses %s", async (_, request, expected) => expect(await ask(request())).toBe(expected));

  test("a literal = in the path may be signed as = or as %3D", async () => {
    const sent = "/signed/year=2024/a%20b%2Bc";
    for (const signed of [sent, sent.replace("=", "%3D")]) {
      expect(await ask({ ...v4({ method: "PUT", path: signed }), path: sent, body: "x" })).toBe("200 ");
    }
    expect(await keysUnder("year")).toEqual(["year=2024/a b+c"]);
  });

  test("after a proxy rewrote a signed header, the 403 shows what the server signed", async () => {
    const reply = await send(store.url, changed(v4({ headers: { accept: "a/b" } }), { accept: "<c/d>" }));
    expect(outcome(reply)).toBe("403 SignatureDoesNotMatch");
    const text = reply.text.replace(/&#(10|xA);/gi, "\n");
    expect(text).toContain(`<CanonicalRequest>GET\n${path}\n\naccept:&lt;c/d&gt;\nhost:`);
    expect(text).toContain("<StringToSign>AWS4-HMAC-SHA256\n");
  });

  test("the SDK and signRequest sign awkward keys and queries acceptably", async () => {
    const Key = "odd/ü *'(!)~%2F+&=?#😀";
    await store.s3.send(new PutObjectCommand({ Bucket, Key, Body: "odd", Metadata: { a: "déjà  vu" } }));
    expect(await keysUnder(Key)).toEqual([Key]);
    const url = `${store.url}/signed/${encodeURIComponent(Key)}?x-id=a+b&response-content-type=a/b`;
    const reply = await fetch(url, { headers: signRequest({ method: "GET", url, key: ROOT_KEY }) });
    expect(await reply.text()).toBe("odd");
  });
});

describe("version 4 presigned", () => {
  const presign = async (options = {}, command = new GetObjectCommand({ Bucket, Key: "key" }), client = store.s3) =>
    (await getSignedUrl(client, command, options)).slice(store.url.length);
  const madeAgo = (minutes, expiresIn) => presign({ signingDate: new Date(Date.now() - minutes * MINUTE), expiresIn });
  const edited = async (from, to) => (await presign()).replace(from, to);
  const MALFORMED = "400 AuthorizationQueryParametersError";

  test.each([
    ["a fresh URL", () => presign(), "200 content"],
    ["six days of seven", () => madeAgo(6 * 1440, 604_800), "200 content"],
    ["an expired URL", () => madeAgo(2, 60), "403 AccessDenied"],
    ["a URL from the future", () => madeAgo(-20, 60), "403 AccessDenied"],
    ["a longer life", () => edited("Expires=900", "Expires=901"), "403 SignatureDoesNotMatch"],
    ["an added parameter", () => edited("?", "?response-content-type=a&"), "403 SignatureDoesNotMatch"],
    ["a wrong secret", () => presign({}, undefined, s3Client(store.url, WRONG_SECRET)), "403 SignatureDoesNotMatch"],
    ["more than seven days", () => edited("Expires=900", "Expires=604801"), MALFORMED],
    ["no date", () => edited(/X-Amz-Date=\w+&/, ""), MALFORMED],
  ])("answers %s", async (_, target, expected) => expect(await ask({ path: await target() })).toBe(expected));

  test("an upload works with the SDK's defaults, and cannot be turned into a copy", async () => {
    const put = { method: "PUT", path: await presign({}, new PutObjectCommand({ Bucket, Key: "given" })), body: "up" };
    expect(await ask(put)).toBe("200 ");
    expect(await ask(changed(put, { "x-amz-copy-source": path }))).toBe("403 AccessDenied");
    expect(await ask(v4({ path: "/signed/given" }))).toBe("200 up");
  });
});

describe("version 2", () => {
  const now = () => new Date().toUTCString();
  function v2({ target = path, resource = target, date = now(), headers = {}, lines = [date], key = ROOT_KEY } = {}) {
    const authorization = `AWS ${key.id}:${signV2(key, ["GET", "", "", ...lines, resource])}`;
    return { path: target, headers: { date, authorization, ...headers } };
  }
  function presigned(seconds, { method = "GET", lines = [], resource = path, extra = "" } = {}) {
    const expires = Math.floor(Date.now() / 1000) + seconds;
    const signature = encodeURIComponent(signV2(ROOT_KEY, [method, "", "", expires, ...lines, resource]));
    return { method, path: `${path}?AWSAccessKeyId=${ROOT_KEY.id}&Expires=${expires}&Signature=${signature}${extra}` };
  }
  const amzDated = (date, dateLine) =>
    v2({ date, headers: { "x-amz-date": date }, lines: [dateLine ? date : "", `x-amz-date:${date}`] });
  const override = {
    target: `${path}?response-content-type=a%2Fb&x-id=1`,
    resource: `${path}?response-content-type=a/b`,
  };

  test.each([
    ["a Date", () => v2()],
    ["a numeric zone", () => v2({ date: now().replace("GMT", "+0000") })],
    ["x-amz-date and an empty date line", () => amzDated(now(), false)],
    ["x-amz-date and a filled date line", () => amzDated(now(), true)],
    ["a response override", () => v2(override)],
    ["a virtual host", () => v2({ target: "/key", resource: path, headers: { host: "signed.s3.test" } })],
    ["a presigned URL", () => presigned(60)],
    ["a header among the parameters", () => presigned(60, { lines: ["x-amz-meta-a:b"], extra: "&x-amz-meta-a=b" })],
  ])("accepts %s", async (_, request) => expect(await ask(request())).toBe("200 content"));

  test.each([
    ["a wrong secret", () => v2({ key: WRONG_SECRET }), "403 SignatureDoesNotMatch"],
    ["an unknown key", () => v2({ key: UNKNOWN_KEY }), "403 InvalidAccessKeyId"],
    ["an unsigned x-amz header", () => v2({ headers: { "x-amz-meta-a": "b" } }), "403 SignatureDoesNotMatch"],
    [
      "an unsigned part number",
      () => v2({ target: `${path}?partNumber=1`, resource: path }),
      "403 SignatureDoesNotMatch",
    ],
    [
      "an old date with a one-digit day",
      () => v2({ date: "Wed, 7 Jul 2010 21:53:04 GMT" }),
      "403 RequestTimeTooSkewed",
    ],
    ["a date before 1970", () => v2({ date: "Fri, 07 Jul 1950 21:53:04 GMT" }), "403 AccessDenied"],
    ["no date", () => v2({ date: "" }), "403 AccessDenied"],
    ["no signature", () => v2({ headers: { authorization: "AWS KEY" } }), "400 InvalidArgument"],
    ["an expired URL", () => presigned(-5), "403 AccessDenied"],
    [
      "a URL with an added override",
      () => presigned(60, { extra: "&response-expires=0" }),
      "403 SignatureDoesNotMatch",
    ],
    ["a URL with an added header", () => presigned(60, { extra: "&x-amz-meta-a=b" }), "403 SignatureDoesNotMatch"],
  ])("refuses %s", async (_, request, expected) => expect(await ask(request())).toBe(expected));

  test.each(["/signed?location", "/signed/?location", "/signed/?location="])(
    "accepts a bucket signed as %s",
    async (resource) => {
      expect(await ask(v2({ target: "/signed?location", resource }))).toMatch(/^200 .*<LocationConstraint/s);
    },
  );
});
