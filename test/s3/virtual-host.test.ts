import { Agent } from "node:http";
import type { S3 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { bucketName, keysOf, outcome, readText, sdk, useServer } from "../support/s3.js";
import { ROOT_KEY } from "../support/server.js";

const DOMAIN = "store.localhost";

let s3: S3, url: string, Bucket: string;
useServer((session) => ({ s3, url, Bucket } = session), { domain: DOMAIN });

/** A client for which every host name leads to the test's server. */
function clientAt(host: string, forcePathStyle: boolean) {
  const lookup = (_name, { all }, done) => done(null, all ? [{ address: "127.0.0.1", family: 4 }] : "127.0.0.1", 4);
  const requestHandler = { httpAgent: new Agent({ lookup }) };
  return sdk(`http://${host}:${new URL(url).port}`, ROOT_KEY, { forcePathStyle, requestHandler });
}

test.each(["plain", "with.dots"])("a bucket (%s) in the host name is the same bucket as in the path", async (kind) => {
  const hosted = clientAt(DOMAIN, false);
  const Bucket = `${bucketName()}-${kind}`;
  const Key = `${Bucket}/a b`;
  await hosted.createBucket({ Bucket });
  await hosted.putObject({ Bucket, Key, Body: "hosted" });
  expect(await readText(s3, Bucket, Key)).toBe("hosted");
  expect(await readText(hosted, Bucket, Key)).toBe("hosted");
  expect(keysOf(await hosted.listObjectsV2({ Bucket }))).toEqual([Key]);
  await hosted.deleteObject({ Bucket, Key });
  expect(await outcome(hosted.deleteBucket({ Bucket }))).toBe("204");
  expect(await outcome(hosted.listObjectsV2({ Bucket }))).toBe("404 NoSuchBucket");
});

test.each([DOMAIN, `not${DOMAIN}`, "elsewhere.localhost"])("the host %s takes path-style addresses", async (host) => {
  await clientAt(host, true).putObject({ Bucket, Key: host, Body: host });
  expect(await readText(s3, Bucket, host)).toBe(host);
});
