import { expect, test } from "vitest";
import { redactQuery } from "../../dist/src/server/access-log.js";

test.each([
  ["AWSAccessKeyId=K&Expires=1&Signature=a=", "AWSAccessKeyId=REDACTED&Expires=1&Signature=REDACTED"],
  ["X-Amz-Credential=K&x-amz-security-token=t", "X-Amz-Credential=REDACTED&x-amz-security-token=REDACTED"],
  ["X-Amz-%53ignature=a&%zz=1", "X-Amz-%53ignature=REDACTED&%zz=1"],
  ["temp_url_sig=abc&temp_url_expires=1", "temp_url_sig=REDACTED&temp_url_expires=1"],
  ["uploads&prefix=signs&continuation-token=b", "uploads&prefix=signs&continuation-token=b"],
])("%s is logged as %s", (query, logged) => {
  expect(redactQuery(query)).toBe(logged);
});
