import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { EMPTY_SHA256, signingKey, signRequest } from "../../dist/src/base/signing.js";
import { check } from "./seeded.js";

test("signRequest gives the signatures of the examples in S3's reference", () => {
  const example = (target, headers) =>
    signRequest({
      method: "GET",
      url: `https://examplebucket.s3.amazonaws.com${target}`,
      headers,
      key: { id: "EXAMPLE", secret: "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY" },
      payloadHash: EMPTY_SHA256,
      now: Date.UTC(2013, 4, 24),
    }).authorization.slice(-64);
  expect(example("/test.txt", { Range: "bytes=0-9" })).toBe(
    "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41",
  );
  expect(example("/?prefix=J&max-keys=2")).toBe("34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7");
});

test("a kept signing key computes HMAC-SHA256, whatever it signed before", () => {
  const hmac = (key, text) => createHmac("sha256", key).update(text).digest();
  const scope = "20260101/somewhere/s3/aws4_request";
  check(
    fc.property(fc.string({ unit: "binary" }), fc.array(fc.string({ maxLength: 300 })), (secret, texts) => {
      const derived = scope.split("/").reduce(hmac, `AWS4${secret}`);
      for (const text of texts) expect(signingKey(secret, scope).sign(text)).toBe(hmac(derived, text).toString("hex"));
    }),
  );
});
