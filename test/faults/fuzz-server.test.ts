import { afterAll, beforeAll, expect, test } from "vitest";
import { login, signedFields } from "../support/cloud-files.js";
import { awsChunked, send, signV2, signV4 } from "../support/raw.js";
import { MIB } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";
import { mutate } from "./stress/mutation.js";
import { startMeasured } from "./stress/process.js";
import * as samples from "./stress/samples.js";
import { LONG, SEED, seeded } from "./stress/seed.js";

const { BUCKET, form } = samples;
const CASES = LONG ? 600 : 12;
const HEAP_MIB = 192;
const FORM = { "content-type": "multipart/form-data; boundary=edge" };
const options = { timeout: LONG ? 600_000 : 60_000 };

let server, cloudFiles;
const bytes = (text) => (text === undefined ? undefined : Buffer.from(text, "latin1"));
const escapeByte = (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
const inUrl = (text) => text.replace(/[^\w.~%=&/-]/g, escapeByte);
const inHeader = (text) => text.replace(/[^\t\x20-\x7e\x80-\xff]/g, "").trim();

async function checked(api, request) {
  const reply: any = await send(server.addresses[api], request).catch((error) => ({
    status: 500,
    text: String(error),
  }));
  if (reply.status < 500 || reply.status === 501) return reply;
  const shown = JSON.stringify({ ...request, body: request.body?.toString("latin1", 0, 1500) });
  return expect.fail(`${reply.status} for ${shown}\n${reply.text}\n${server.log().slice(-900)}`);
}

function s3(method, key, query = "", headers = {}, body = undefined) {
  const signed = signV4(server.addresses.s3, ROOT_KEY, { method, path: `/${BUCKET}${key}`, query, headers });
  return checked("s3", { ...signed, body: bytes(body) });
}

function swift(method, key, query = "", headers = {}, body = undefined) {
  const path = `${cloudFiles.accountPath}${key === undefined ? "" : `/${BUCKET}${key}`}?${query}`;
  return checked("cloudFiles", {
    method,
    path,
    headers: { "x-auth-token": cloudFiles.token, ...headers },
    body: bytes(body),
  });
}

/** What was accepted must also be fit to send back, through every API. */
function readBack(key) {
  const origin = { origin: "http://example.com" };
  return Promise.all([
    s3("GET", key, "", origin),
    swift("GET", key, "", origin),
    checked("s3", { path: key, headers: { host: `${BUCKET}.web.test` } }),
    checked("s3", { path: `/${BUCKET}${key}`, headers: { referer: "abc" } }),
  ]);
}

/** The undamaged sample must succeed, or the damage would test nothing. */
async function fuzz(attempt, after = () => undefined) {
  const plain = await attempt((text) => text);
  expect(plain.status, plain.text).toBeLessThan(400);
  const random = seeded(SEED + expect.getState().currentTestName.length);
  for (let count = 0; count < CASES; count++)
    if ((await attempt((text) => mutate(text, random), random)).status < 400) await after();
}

beforeAll(async () => {
  server = await startMeasured({ threads: 1, websiteDomain: "web.test" }, [`--max-old-space-size=${HEAP_MIB}`]);
  cloudFiles = await login(server.addresses.cloudFiles);
  await s3("PUT", "", "", { "x-amz-bucket-object-lock-enabled": "true" });
  await s3("PUT", "/object", "", {}, "0123456789");
  await cloudFiles.post("", { "x-account-meta-temp-url-key": "key" });
});
afterAll(() => server?.close());

const REQUESTS = [
  ...samples.S3_REQUESTS.map((sample) => ["S3", ...sample]),
  ...samples.CLOUD_FILES_REQUESTS.map((sample) => ["Cloud Files", ...sample]),
];

test.each(REQUESTS)("%s %s %s?%s, sample %#", options, (api, method, key, query, headers) =>
  fuzz(
    (damage, random) => {
      const target = random?.pick([...Object.keys(headers), ...(query ? ["?", "?", "?"] : []), "/"]);
      const sent = target in headers ? { ...headers, [target]: inHeader(damage(headers[target])) } : headers;
      const path = target === "/" ? `/${inUrl(damage("name"))}` : key;
      return (api === "S3" ? s3 : swift)(method, path, target === "?" ? inUrl(damage(query)) : query, sent);
    },
    () => method !== "GET" && Promise.all([readBack("/written"), s3("GET", ""), swift("GET", "", "format=xml")]),
  ),
);

test("signatures", options, () =>
  fuzz((damage, random) => {
    const { headers, path } = signV4(server.addresses.s3, ROOT_KEY, { path: `/${BUCKET}/object` });
    const name = random?.pick(Object.keys(headers)) ?? "host";
    return checked("s3", { path, headers: { ...headers, [name]: inHeader(damage(headers[name])) } });
  }),
);

test("signed chunks store what was signed, or nothing", options, () =>
  fuzz(
    (damage) => {
      const headers = {
        "x-amz-content-sha256": "STREAMING-AWS4-HMAC-SHA256-PAYLOAD",
        "x-amz-decoded-content-length": "7",
      };
      const signed = signV4(server.addresses.s3, ROOT_KEY, { method: "PUT", path: `/${BUCKET}/chunked`, headers });
      const framed = awsChunked([bytes("abc"), bytes("defg")], { signed }).toString("latin1");
      return checked("s3", { ...signed, body: bytes(damage(framed)) });
    },
    async () => expect((await s3("GET", "/chunked")).text).toBe("abcdefg"),
  ),
);

test("part lists", options, () =>
  fuzz(async (damage) => {
    const id = /<UploadId>(.*?)</.exec((await s3("POST", "/parts", "uploads=")).text)[1];
    await s3("PUT", "/parts", `partNumber=1&uploadId=${id}`, {}, "0123456789");
    return s3("POST", "/parts", `uploadId=${id}`, {}, damage(samples.PART_LIST));
  }),
);

test("bucket creation", options, () =>
  fuzz((damage) =>
    s3(
      "PUT",
      "-new",
      "",
      {},
      damage(
        "<CreateBucketConfiguration><LocationConstraint>us-east-1</LocationConstraint></CreateBucketConfiguration>",
      ),
    ),
  ),
);

/** Damages one value, or the framing around them all. */
function damagedForm(values, damage, random) {
  const name = random?.pick([...Object.keys(values), undefined, undefined]);
  return bytes(name ? form({ ...values, [name]: damage(String(values[name])) }) : damage(form(values)));
}

test("S3 forms", options, () =>
  fuzz(
    (damage, random) => {
      const policy = bytes(random?.below(4) ? samples.FORM_POLICY : damage(samples.FORM_POLICY)).toString("base64");
      const values = {
        key: "written",
        success_action_redirect: "http://example.com/a",
        "content-type": "a/b",
        "x-amz-meta-a": "b",
        AWSAccessKeyId: ROOT_KEY.id,
        policy,
        signature: signV2(ROOT_KEY, [policy]),
      };
      return checked("s3", {
        method: "POST",
        path: `/${BUCKET}`,
        headers: FORM,
        body: damagedForm(values, damage, random),
      });
    },
    () => readBack("/written"),
  ),
);

test("Cloud Files forms", options, () =>
  fuzz(
    (damage, random) => {
      const path = `${cloudFiles.accountPath}/${BUCKET}/`;
      const redirect = random?.below(2) ? damage("http://example.com/a") : "http://example.com/a";
      const values = { ...signedFields("key", path, { redirect }), x_delete_after: 1000 };
      return checked("cloudFiles", { method: "POST", path, headers: FORM, body: damagedForm(values, damage, random) });
    },
    () => readBack("/written"),
  ),
);

test("manifests", options, () =>
  fuzz(
    (damage) => swift("PUT", "/large", "multipart-manifest=put", {}, damage(samples.MANIFEST)),
    () => readBack("/large"),
  ),
);

test("bulk lists", options, () =>
  fuzz((damage) =>
    swift("POST", undefined, "bulk-delete", { accept: "text/xml" }, damage(`/${BUCKET}/a%20b\r\nnone/c\n/none`)),
  ),
);

test.each(samples.DOCUMENTS)("%s %s?%s, document %#", options, (method, key, name, body) =>
  fuzz(
    (damage) => s3(method, key, `${name}=`, { "x-amz-bypass-governance-retention": "true" }, damage(body)),
    () => Promise.all([s3("GET", key, `${name}=`), readBack("/object")]),
  ),
);

const fill = (unit, size) => unit.repeat(size / unit.length);
const numbered = (count, text) => Array.from({ length: count }, (_, index) => text(index.toString(36))).join("");
const deletion = (content) => () => s3("POST", "", "delete=", {}, content());
const manifest = (content) => () => swift("PUT", "/large", "multipart-manifest=put", {}, content());
const bulk = (content) => () => swift("POST", undefined, "bulk-delete", {}, content());
const postForm = (content) => () =>
  checked("s3", { method: "POST", path: `/${BUCKET}`, headers: FORM, body: bytes(content()) });

test.each(
  Object.entries({
    "XML too long": deletion(() => fill(" ", 8 * MIB)),
    "too many tags": deletion(() => `<Delete>${fill("<a/>", 6 * MIB)}</Delete>`),
    "as many tags as allowed": deletion(() => `<Delete>${"<a/>text".repeat(199_000)}</Delete>`),
    "deep XML": deletion(() => "<a>".repeat(90_000) + "</a>".repeat(90_000)),
    "many attributes": deletion(() => `<Delete${numbered(700_000, (name) => ` a${name}=""`)}/>`),
    "a long tag": deletion(() => `<Delete${fill(" ", 6 * MIB)}a/>`),
    "a long name": deletion(() => `<${fill("a", 6 * MIB)}/>`),
    "a long text": deletion(() => `<Delete>${fill("a", 6.9 * MIB)}</Delete>`),
    "many long texts": deletion(() => `<Delete>${fill(`<a>${fill("a", 7000)}</a>`, 6.9 * MIB)}</Delete>`),
    "many entities": deletion(() => `<Delete>${fill("&lt;", 6.9 * MIB)}</Delete>`),
    "an entity bomb": deletion(() => '<!DOCTYPE a [<!ENTITY b "&b;&b;">]><Delete>&b;</Delete>'),
    "a deep policy": () => s3("PUT", "", "policy=", {}, "[".repeat(10_000) + "]".repeat(10_000)),
    "a manifest too long": manifest(() => fill(" ", 9 * MIB)),
    "a deep manifest": manifest(() => fill("[", 4 * MIB) + fill("]", 4 * MIB)),
    "a manifest of empty entries": manifest(() => `[${fill("{},", 7.9 * MIB)}{}]`),
    "a manifest of unknown names": manifest(() => `[{${numbered(700_000, (name) => `"a${name}":0,`)}"a":0}]`),
    "long bad inline data": manifest(() => `[{"data":"${fill("AAAA", 7 * MIB)}!"}]`),
    "too many lines": bulk(() => fill("\n", 16 * MIB)),
    "a long line": bulk(() => fill("a", 16 * MIB)),
    "a long field": postForm(() => form({ key: fill("a", 8 * MIB) })),
    "many fields": postForm(() => form(Object.fromEntries(Array.from({ length: 50_000 }, (_, index) => [index, ""])))),
    "a long preamble": postForm(() => fill("\r\n--edg", 8 * MIB)),
    "long headers": () => s3("GET", "/object", "", { "x-amz-meta-a": fill("a", 30_000) }),
  }),
)(`refuses %s within a heap of ${HEAP_MIB} MiB`, { timeout: 20_000 }, async (_, attempt) => {
  expect([400, 413]).toContain((await attempt()).status);
  expect((await checked("s3", { path: "/~config" })).status).toBe(200);
});
