import { describe, expect, test } from "vitest";
import { Policy } from "../../dist/src/access/policy/policy.js";
import { readWhole, toSource } from "../../dist/src/base/bytes.js";
import { parseDate } from "../../dist/src/base/dates.js";
import { StoreError } from "../../dist/src/base/errors.js";
import { parseRange, resolveRange } from "../../dist/src/base/ranges.js";
import { parseManifest } from "../../dist/src/cloudfiles/static-manifest.js";
import { readForm } from "../../dist/src/http/form.js";
import { parseQuery } from "../../dist/src/http/url.js";
import { authenticate } from "../../dist/src/s3/auth/authenticate.js";
import { decodeAwsChunked } from "../../dist/src/s3/body/aws-chunked.js";
import { parsePolicy } from "../../dist/src/s3/form/policy.js";
import { parseXml } from "../../dist/src/s3/xml/reader.js";
import { awsChunked, signV2, signV4 } from "../support/raw.js";
import { ROOT_KEY } from "../support/server.js";
import { mutate, pumped } from "./stress/mutation.js";
import { BUCKET, DATE, DOCUMENTS, FORM_POLICY, form, MANIFEST, POLICY } from "./stress/samples.js";
import { LONG, SEED, seeded } from "./stress/seed.js";

const CASES = LONG ? 30_000 : 500;
const PUMPED_BYTES = 16 * 1024;
/** Processor time, which a busy machine does not stretch. A pass over this much input takes about a hundredth of it. */
const HANG_MICROSECONDS = 150_000;

const now = Date.parse(DATE);
const bytes = (text) => Buffer.from(text, "latin1");
const v4 = signV4("http://test", ROOT_KEY, { path: "/a", now }).headers;
const verify = (headers, query = "") =>
  authenticate(
    { method: "GET", path: "/a", query, headers },
    { query: parseQuery(query), now, findKey: (id) => (id === ROOT_KEY.id ? ROOT_KEY : undefined) },
  );

const PARSERS = {
  "signature 4": [v4.authorization, (authorization) => verify({ ...v4, authorization })],
  "signed header": [v4["x-amz-date"], (date) => verify({ ...v4, "x-amz-date": date })],
  "signature 2": [
    `AWS ROOTKEY:${signV2(ROOT_KEY, ["GET", "", "", DATE, "/a"])}`,
    (authorization) => verify({ date: DATE, authorization }),
  ],
  "signature 2 header": [
    "a b",
    (value) => verify({ date: DATE, authorization: "AWS ROOTKEY:a", "x-amz-meta-a": value }),
  ],
  "presigned 4": [
    `X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=ROOTKEY/20110912/us-east-1/s3/aws4_request&X-Amz-Date=${v4["x-amz-date"]}&X-Amz-Expires=60&X-Amz-SignedHeaders=host&X-Amz-Signature=${"a".repeat(64)}`,
    (query) => verify({ host: "test" }, query),
  ],
  "presigned 2": ["AWSAccessKeyId=ROOTKEY&Expires=4102444800&Signature=a&acl", (query) => verify({}, query)],
  "aws-chunked": [
    awsChunked([bytes("abc"), bytes("defg")], { trailer: "x-amz-checksum-crc32:AAAAAA==" }).toString("latin1"),
    async (text) => {
      const trailer = { name: "x-amz-checksum-crc32", receive() {} };
      expect(await readWhole(decodeAwsChunked(toSource(bytes(text)), { size: 7, trailer }), 100)).toHaveLength(7);
    },
  ],
  range: [
    "bytes=2-50",
    (text) => {
      const asked = parseRange(text);
      const range = asked && resolveRange(asked, 10);
      if (range && range !== "unsatisfiable")
        expect(range.start >= 0 && range.start <= range.end && range.end < 10).toBe(true);
    },
  ],
  date: [DATE, (text) => expect(parseDate(text)).not.toBeNaN()],
  "ISO date": ["2011-09-12T11:17:50.123+01:00", (text) => expect(parseDate(text)).not.toBeNaN()],
  "bucket policy": [POLICY, (text) => new Policy(text, BUCKET)],
  "form policy": [FORM_POLICY, (text) => parsePolicy(bytes(text).toString("base64"))],
  XML: [DOCUMENTS[1][3], (text) => parseXml(bytes(text), "AccessControlPolicy")],
  manifest: [MANIFEST, (text) => parseManifest(bytes(text))],
  form: [
    form({ key: "a" }),
    async (text) => {
      const headers = { "content-type": "multipart/form-data; boundary=edge" };
      for await (const part of readForm({ headers, body: toSource(bytes(text)) })) expect(part).toBeDefined();
    },
  ],
};

describe.each(Object.entries(PARSERS))("%s", (_, [sample, parse]: any) => {
  async function fault(input) {
    const before = process.cpuUsage().user;
    try {
      await parse(input);
    } catch (error) {
      if (!(error instanceof StoreError) || error.status === 500) return String(error);
    }
    return process.cpuUsage().user - before > HANG_MICROSECONDS ? "too slow" : undefined;
  }

  async function expectNoFault(inputs) {
    for (const input of inputs) {
      // A second try tells a slow parser from a garbage collection.
      const found = (await fault(input)) && (await fault(input));
      if (found) expect.fail(`${found}: ${JSON.stringify(input.replace(/(.{1,3}?)\1{50,}/gs, "$1$1…"))}`);
    }
  }

  test("takes or refuses damaged input", { timeout: 600_000 }, () => {
    const random = seeded(SEED);
    return expectNoFault(Array.from({ length: CASES }, () => mutate(sample, random)));
  });

  test("does not backtrack", { timeout: 600_000 }, () => expectNoFault(pumped(sample, PUMPED_BYTES)));
});

test("no input has changed Object.prototype", () => expect(Object.keys(Object.prototype)).toEqual([]));
