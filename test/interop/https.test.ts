import { randomBytes } from "node:crypto";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { makeCertificate } from "../support/certificate.js";
import { ENGINES } from "../support/engines.js";
import { runProgram } from "../support/programs.js";
import { MIB, md5 } from "../support/s3.js";
import { ROOT_KEY, scratchFolder, startTestServer } from "../support/server.js";

// Over HTTPS, awscli leaves the payload unsigned, and recent releases send its checksum in an aws-chunked trailer.
test.each(ENGINES)("awscli round-trips a multipart file over HTTPS through %s", async (http) => {
  const folder = await scratchFolder();
  onTestFinished(() => rm(folder, { recursive: true }));
  const { tls } = await makeCertificate(folder);
  const running = await startTestServer({ tls, http });
  onTestFinished(() => running.close());
  const aws = (...args) =>
    runProgram("aws", ["--endpoint-url", running.url, "--ca-bundle", tls.cert, "--region", "us-east-1", ...args], {
      HOME: folder,
      AWS_ACCESS_KEY_ID: ROOT_KEY.id,
      AWS_SECRET_ACCESS_KEY: ROOT_KEY.secret,
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_MAX_ATTEMPTS: "1",
    });

  const bytes = randomBytes(20 * MIB + 1);
  await writeFile(join(folder, "sent"), bytes);
  await aws("s3", "mb", "s3://secure");
  await aws("s3", "cp", join(folder, "sent"), "s3://secure/large file");
  await aws("s3", "cp", "s3://secure/large file", join(folder, "received"));
  expect(md5(await readFile(join(folder, "received")))).toBe(md5(bytes));
  const head = JSON.parse((await aws("s3api", "head-object", "--bucket", "secure", "--key", "large file")).stdout);
  expect(head.ETag).toMatch(/-3"$/);
  expect(head.ContentEncoding).toBeUndefined();
});
