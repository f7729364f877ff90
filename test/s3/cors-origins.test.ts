import { PutObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { expect, test } from "vitest";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { type CloudFiles, request, useCloudFiles } from "../support/cloud-files.js";
import { newBucket, sdk } from "../support/s3.js";

const APP = "https://app.example.com";
const ALLOW = "access-control-allow-origin";

let url: string, s3, files: CloudFiles;
useCloudFiles(
  (client, running) => {
    [files, url, s3] = [client, running.url, sdk(running.url)];
  },
  { corsOrigins: "https://*.example.com, HTTP://localhost:3000/" },
);

const preflight = (server: string, path: string, origin = APP, method = "PUT") =>
  request(server, "OPTIONS", path, {
    origin,
    "access-control-request-method": method,
    "access-control-request-headers": "authorization, x-anything",
  });
const exposedIn = (list?: string | null) => list?.split(", ");

test("a preflight from a listed origin passes for every method and header, also with no bucket", async () => {
  const Bucket = await newBucket(s3);
  for (const path of [`/${Bucket}/key?uploads`, "/not-made-yet", "/"]) {
    for (const method of ["GET", "HEAD", "PUT", "POST", "DELETE"]) {
      expect(await preflight(url, path, APP, method)).toMatchObject({
        status: 200,
        headers: { [ALLOW]: APP, "access-control-allow-headers": "authorization, x-anything" },
      });
    }
  }
  expect((await preflight(url, `/${Bucket}`, "http://localhost:3000")).status).toBe(200);
  expect((await preflight(url, `/${Bucket}`, "https://example.com.test")).status).toBe(403);
});

test("a page reads every header of a reply, and of an error, but gains no permission", async () => {
  const Bucket = await newBucket(s3);
  const signer = sdk(url, undefined, { requestChecksumCalculation: "WHEN_REQUIRED" });
  const link = await getSignedUrl(signer, new PutObjectCommand({ Bucket, Key: "key" }));
  const { status, headers } = await fetch(link, { method: "PUT", body: "x", headers: { origin: APP } });
  expect([status, headers.get(ALLOW), headers.get("vary")]).toEqual([200, APP, expect.stringContaining("Origin")]);
  expect(exposedIn(headers.get("access-control-expose-headers"))).toEqual(
    expect.arrayContaining(["etag", "x-amz-request-id", "date"]),
  );
  const read = (path: string, origin = APP) => request(url, "GET", path, { origin });
  expect(await read(`/${Bucket}/key`)).toMatchObject({ status: 403, headers: { [ALLOW]: APP } });
  expect(await read("/not-made-yet")).toMatchObject({ status: 404, headers: { [ALLOW]: APP } });
  expect((await read(`/${Bucket}/key`, "https://other.test")).headers[ALLOW]).toBeUndefined();
});

test("it holds for Cloud Files accounts and containers", async () => {
  const container = await files.container(["key"]);
  expect(await preflight(files.origin, `${files.accountPath}${container}/key`, APP, "COPY")).toMatchObject({
    status: 200,
    headers: { [ALLOW]: APP, "access-control-allow-headers": "authorization, x-anything" },
  });
  expect((await preflight(files.origin, files.accountPath + container, "https://other.test")).status).toBe(401);
  const { headers } = await files.head("", { origin: APP });
  expect(headers[ALLOW]).toBe(APP);
  expect(exposedIn(headers["access-control-expose-headers"])).toContain("x-account-bytes-used");
});

test("a bucket with rules of either API has only those", async () => {
  const [withRules, withMetadata] = [await newBucket(s3), await newBucket(s3)];
  const CORSRules = [{ AllowedOrigins: ["https://own.test"], AllowedMethods: ["PUT"], AllowedHeaders: ["*"] }];
  await s3.putBucketCors({ Bucket: withRules, CORSConfiguration: { CORSRules } });
  await files.post(`/${withMetadata}`, { [`x-container-meta-${ALLOW}`]: "https://own.test" });
  for (const name of [withRules, withMetadata]) {
    expect((await preflight(url, `/${name}/key`)).status).toBe(403);
    expect((await request(url, "GET", `/${name}`, { origin: APP })).headers[ALLOW]).toBeUndefined();
    expect((await preflight(files.origin, `${files.accountPath}/${name}/key`)).status).toBe(401);
  }
  expect((await preflight(url, `/${withRules}/key`, "https://own.test")).status).toBe(200);
  await s3.deleteBucketCors({ Bucket: withRules });
  expect((await preflight(url, `/${withRules}/key`)).status).toBe(200);
});

test("origins are read as a browser sends them, and what none would send is refused", () => {
  const corsOrigins = ["*", "*.example.com", "http://[::1]:*", "capacitor://localhost", "https://A.test:443/"];
  expect(resolveConfig({ corsOrigins }).corsOrigins).toEqual([...corsOrigins.slice(0, -1), "https://a.test"]);
  for (const origin of [
    "app.example.com",
    "localhost:3000",
    "https://a.test/app",
    "https://*.*.test",
    "https://",
    "https://a b",
  ]) {
    expect(() => resolveConfig({ corsOrigins: [origin] })).toThrow("corsOrigins must hold only origins");
  }
});
