/** What the rules in a bucket's settings cost. */
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type Endpoint, send } from "../client.js";
import type { Cistern } from "../targets/cistern.js";
import { awaitRest, watchUsage } from "../usage.js";
import { type Case, medianTime } from "./case.js";

const DELETED_KEYS = 1000;
const DENY = { Effect: "Deny", Principal: "*", Action: "s3:DeleteObject" };
const LONG_TEXT = "a".repeat(1000);
/** Longer than the least rest between two passes of the rules. */
const IDLE_MS = 8000;

const times = <Item>(count: number, make: (index: number) => Item): Item[] =>
  Array.from({ length: count }, (_, index) => make(index));

const withMd5 = (body: string) => ({
  body,
  headers: { "content-md5": createHash("md5").update(body).digest("base64") },
});

/** The short name leaves a policy room for its resources. */
async function inBucket<Result>({ service }: Cistern, work: (endpoint: Endpoint) => Promise<Result>): Promise<Result> {
  const endpoint = { ...service, bucket: "bkt" };
  await send(endpoint, { method: "PUT" });
  const result = await work(endpoint);
  await send(endpoint, { method: "DELETE" });
  return result;
}

function deleteUnder(input: string, largest: number, terms: (size: number) => object[]): Case {
  const keys = times(DELETED_KEYS, (index) => `<Object><Key>${LONG_TEXT}${index}</Key></Object>`);
  const { body, headers } = withMd5(`<Delete><Quiet>true</Quiet>${keys.join("")}</Delete>`);
  return {
    input,
    largest,
    measure: (server, size) =>
      inBucket(server, async (endpoint) => {
        const Statement = terms(size).map((each) => ({ ...DENY, ...each }));
        if (size > 0) await send(endpoint, { method: "PUT", query: "policy=", body: JSON.stringify({ Statement }) });
        const sent = { ...headers, referer: LONG_TEXT.repeat(8) };
        const time = await medianTime(async () => {
          const reply = await send(endpoint, { method: "POST", query: "delete=", body, headers: sent });
          if (reply.includes("<Error>")) throw new Error(`A delete failed: ${reply.slice(0, 2000)}`);
        });
        return { "DeleteObjects of 1,000 long keys, ms": time };
      }),
  };
}

const cors: Case = {
  input: "allowed headers in a CORS rule",
  largest: 1500,
  measure: (server, size) =>
    inBucket(server, async (endpoint) => {
      const allowed = [...times(size, (index) => `x${index}-*`), "h*"].map(
        (name) => `<AllowedHeader>${name}</AllowedHeader>`,
      );
      const rule = `<AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod>${allowed.join("")}`;
      const document = `<CORSConfiguration><CORSRule>${rule}</CORSRule></CORSConfiguration>`;
      await send(endpoint, { method: "PUT", query: "cors=", ...withMd5(document) });
      const headers = {
        origin: "https://app.example.com",
        "access-control-request-method": "GET",
        "access-control-request-headers": times(1000, (index) => `h${index}`).join(),
      };
      return {
        "preflight for 1,000 headers, ms": await medianTime(() => send(endpoint, { method: "OPTIONS", headers })),
      };
    }),
};

const lifecycle: Case = {
  input: "lifecycle rules on an empty bucket",
  largest: 1000,
  measure: (server, size) =>
    inBucket(server, async (endpoint) => {
      await awaitRest(server.pid);
      const action = "<Status>Enabled</Status><Expiration><Days>1</Days></Expiration>";
      const rules = times(size, (index) => `<Rule><Filter><Prefix>${index}/</Prefix></Filter>${action}</Rule>`);
      const document = `<LifecycleConfiguration>${rules.join("")}</LifecycleConfiguration>`;
      if (size > 0) await send(endpoint, { method: "PUT", query: "lifecycle=", ...withMd5(document) });
      const { usage } = await watchUsage(server.pid, () => sleep(IDLE_MS));
      const put = await medianTime(() => send(endpoint, { method: "PUT", key: "key", body: "x" }));
      const get = await medianTime(() => send(endpoint, { method: "GET", key: "key" }));
      await send(endpoint, { method: "DELETE", key: "key" });
      const share = (usage?.cpuMicroseconds ?? Number.NaN) / (IDLE_MS * 1000);
      return { "idle, % of a core": 100 * share, "small PUT, ms": put, "small GET, ms": get };
    }),
};

export const RULE_CASES: Case[] = [
  deleteUnder("resources like bkt/*.x1", 600, (size) => [
    { Resource: times(size, (index) => `arn:aws:s3:::bkt/*.x${index}`) },
  ]),
  deleteUnder("resources like bkt/*a?x1*", 600, (size) => [
    { Resource: times(size, (index) => `arn:aws:s3:::bkt/*a?x${index}*`) },
  ]),
  deleteUnder("statements on resources like bkt/*a?x1*", 200, (size) =>
    times(size, (index) => ({ Resource: `arn:aws:s3:::bkt/*a?x${index}*` })),
  ),
  deleteUnder("referers like *a?x1* in a condition", 1500, (size) => [
    { Resource: "*", Condition: { StringLike: { "aws:Referer": times(size, (index) => `*a?x${index}*`) } } },
  ]),
  cors,
  lifecycle,
];
