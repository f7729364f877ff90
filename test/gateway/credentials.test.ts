import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { EVERYTHING, expectBytes, infoOf, newBucket, PLAIN, put, rejectsWith, streamed } from "../drivers/fixtures.js";
import { newBucket as newS3Bucket, readText } from "../support/s3.js";
import { scratchFolder } from "../support/server.js";
import { useScenes } from "./scene.js";
import { failure, type Quirk } from "./stand-in.js";

const newScene = useScenes();
const CHAIN = { key: undefined, secret: undefined, credentials: "chain" };

const takesOnly =
  (token: () => string): Quirk =>
  (call) => {
    const isSigned = /SignedHeaders=\S*x-amz-security-token/.test(call.headers.authorization);
    return isSigned && call.headers["x-amz-security-token"] === token() ? call.resend() : failure(400, "ExpiredToken");
  };

/** Hands out credentials on loopback, as a container's agent and as STS do. The chain is kept from every other source. */
async function startIssuer(variablesFor: (url: string, tokenFile: string) => Record<string, string>) {
  const issuer = { token: "first", lifeMs: 3_600_000, requests: [] as string[] };
  const server = createServer(async (request, response) => {
    issuer.requests.push(await text(request));
    const [AccessKeyId, SecretAccessKey, Expiration] = [
      "TEMPORARY",
      "secret",
      new Date(Date.now() + issuer.lifeMs).toISOString(),
    ];
    if (request.method === "GET")
      return response.end(JSON.stringify({ AccessKeyId, SecretAccessKey, Token: issuer.token, Expiration }));
    const fields = Object.entries({ AccessKeyId, SecretAccessKey, SessionToken: issuer.token, Expiration });
    const credentials = fields.map(([name, value]) => `<${name}>${value}</${name}>`).join("");
    const result = `<AssumeRoleWithWebIdentityResult><Credentials>${credentials}</Credentials></AssumeRoleWithWebIdentityResult>`;
    response.end(`<AssumeRoleWithWebIdentityResponse>${result}</AssumeRoleWithWebIdentityResponse>`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const folder = await scratchFolder();
  await writeFile(join(folder, "token"), "identity-token");
  for (const name of Object.keys(process.env)) if (/^AWS_(?!SDK_JS)/.test(name)) vi.stubEnv(name, undefined);
  const variables = {
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: join(folder, "none"),
    AWS_SHARED_CREDENTIALS_FILE: join(folder, "none"),
    ...variablesFor(`http://127.0.0.1:${(server.address() as any).port}`, join(folder, "token")),
  };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    server.close();
    server.closeAllConnections();
    await rm(folder, { recursive: true });
  });
  return issuer;
}

const asRole = (url: string) => ({ AWS_CONTAINER_CREDENTIALS_FULL_URI: url });
const asWebIdentity = (url: string, tokenFile: string) => ({
  AWS_ENDPOINT_URL_STS: url,
  AWS_WEB_IDENTITY_TOKEN_FILE: tokenFile,
  AWS_ROLE_ARN: "arn:aws:iam::123456789012:role/gateway",
});

test("a session token is sent, and shown nowhere", async () => {
  const issuer = await startIssuer(asRole);
  const scene = await newScene(takesOnly(() => "fixed-token"));
  const { s3, url } = await scene.gateway({ sessionToken: "fixed-token" });
  const Bucket = await newS3Bucket(s3);
  await s3.putObject({ Bucket, Key: "k", Body: "x" });
  expect(await readText(s3, Bucket, "k")).toBe("x");
  expect(await (await fetch(`${url}/~config`)).text()).not.toContain("fixed-token");

  // The chain is not asked even when the key is refused.
  await rejectsWith((await scene.driver({ sessionToken: "old-token" })).checkHealth(), "ServiceUnavailable");
  expect([issuer.requests, scene.lines[0].cause]).toEqual([[], "400 ExpiredToken"]);
});

test.each([
  ["a role", asRole],
  ["a web identity", asWebIdentity],
])("the chain's credentials for %s are renewed when they are refused, and before they end", async (_, variables) => {
  const issuer = await startIssuer(variables);
  const scene = await newScene(takesOnly(() => issuer.token));
  const driver = await scene.driver(CHAIN);
  const [object, bytes] = [{ bucket: await newBucket(driver), key: "k" }, randomBytes(100_000)];
  await driver.putObject(object, streamed(bytes), PLAIN);
  expect(issuer.requests).toEqual([variables === asRole ? "" : expect.stringContaining("identity-token")]);

  Object.assign(issuer, { token: "second", lifeMs: 60_000 });
  expect((await infoOf(driver, object)).size).toBe(bytes.length);

  const used: string[] = [];
  scene.standIn.quirk = (call) => {
    used.push(call.headers["x-amz-security-token"]);
    return call.resend();
  };
  Object.assign(issuer, { token: "third", lifeMs: 3_600_000 });
  const lastUsed = () => put(driver, object, "new").then(() => used.at(-1));
  await expect.poll(lastUsed, { timeout: 20_000 }).toBe("third");
  await driver.listObjects(object.bucket, EVERYTHING);
  expect(used.at(-1)).toBe("third");
  await expectBytes(driver.readObject(object, {}), "new");
});

test("a gateway on the chain serves, and one whose chain is empty says so", async () => {
  const issuer = await startIssuer(asRole);
  const scene = await newScene(takesOnly(() => issuer.token));
  expect(await (await scene.gateway(CHAIN)).health()).toBe(200);
  vi.stubEnv("AWS_CONTAINER_CREDENTIALS_FULL_URI", undefined);
  await rejectsWith((await scene.driver(CHAIN)).checkHealth(), "ServiceUnavailable");
  expect(scene.lines[0].cause).toMatch(/finds no credentials/);
  await expect(scene.gateway({ credentials: "chain" })).rejects.toThrow(/cannot take a key/);
});
