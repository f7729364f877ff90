import { once } from "node:events";
import { Agent, request } from "node:http";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { login } from "../support/cloud-files.js";
import { signV4 } from "../support/raw.js";
import { md5 } from "../support/s3.js";
import { ROOT_KEY, startTestServer } from "../support/server.js";
import { findViolation, type Observed, operation } from "./stress/checker.js";
import { LONG, SEED, seeded } from "./stress/seed.js";

const CLIENTS = 12;
const OPERATIONS_EACH = LONG ? 100 : 30;
const HISTORIES = LONG ? 20 : 1;

describe("the checker", () => {
  const at = (start, end, method, status, rest = {}) => operation({ api: "s3", method, status, ...rest }, start, end);
  const put = (start, end, etag, rest = {}) => at(start, end, "PUT", 200, { etag, ...rest });
  const get = (start, end, etag) => at(start, end, "GET", 200, { etag });

  test("accepts either order of overlapping operations", () => {
    expect(findViolation([put(0, 1, "a"), put(2, 9, "b"), get(3, 4, "a"), get(5, 6, "b")])).toBeUndefined();
    expect(findViolation([put(0, 3, "a"), put(1, 2, "b"), get(4, 5, "a")])).toBeUndefined();
  });

  test.each([
    ["a stale read", [put(0, 1, "a"), put(2, 3, "b"), get(4, 5, "a")]],
    ["a read that goes back during a write", [put(0, 1, "a"), put(2, 9, "b"), get(3, 4, "b"), get(5, 6, "a")]],
    ["a read of a later write", [get(0, 1, "a"), put(2, 3, "a")]],
    ["a deleted object that returns", [put(0, 1, "a"), at(2, 3, "DELETE", 204), get(4, 5, "a")]],
    ["two creators", [put(0, 2, "a", { ifNoneMatch: "*" }), put(1, 3, "b", { ifNoneMatch: "*" })]],
    ["two swaps of one value", [put(0, 1, "a"), put(2, 4, "b", { ifMatch: "a" }), put(3, 5, "c", { ifMatch: "a" })]],
  ])("rejects %s", (_, history) => expect(findViolation(history)).toBeDefined());
});

describe("histories on one key", () => {
  let running, cloudFiles, container;
  beforeAll(async () => {
    running = await startTestServer({ threads: 3 });
    cloudFiles = await login(running.server.addresses.cloudFiles);
    container = await cloudFiles.container();
  });
  afterAll(() => running?.close());

  async function perform(agent, path, planned: Omit<Observed, "status">, body): Promise<Observed> {
    const { api, method, ifMatch, ifNoneMatch } = planned;
    const headers = {
      ...(ifMatch && { "if-match": `"${ifMatch}"` }),
      ...(ifNoneMatch && { "if-none-match": ifNoneMatch === "*" ? "*" : `"${ifNoneMatch}"` }),
    };
    const options =
      api === "s3"
        ? signV4(running.url, ROOT_KEY, { method, path, headers })
        : { method, path: cloudFiles.accountPath + path, headers: { ...headers, "x-auth-token": cloudFiles.token } };
    const sent = request(running.server.addresses[api], { ...options, agent });
    const [reply] = await once(sent.end(body), "response");
    const bytes = Buffer.concat(await reply.toArray());
    const etag = reply.headers.etag?.replaceAll('"', "");
    if (method === "GET" && reply.statusCode === 200) expect(md5(bytes)).toBe(etag);
    return { ...planned, etag: planned.etag ?? etag, status: reply.statusCode };
  }

  async function record(path, seed, sizes) {
    const history = [];
    let clock = 0;
    let lastSeen = md5("");
    const client = async (_, index) => {
      const { below, pick } = seeded(seed * CLIENTS + index);
      const agent = new Agent({ keepAlive: true });
      for (let count = 0; count < OPERATIONS_EACH; count++) {
        const api = pick(["s3", "s3", "cloudFiles"] as const);
        // A third of the clients only read, so that caches are hit while writes are in flight.
        const method = pick(index % 3 ? ["PUT", "PUT", "PUT", "GET", "HEAD", "DELETE"] : ["GET", "GET", "HEAD"]);
        const body = method === "PUT" ? Buffer.alloc(pick(sizes), `${index} ${count};`) : undefined;
        const conditions = [{ ifMatch: lastSeen }, { ifNoneMatch: body ? "*" : lastSeen }];
        const condition = method === "DELETE" ? (api === "s3" ? conditions[0] : {}) : pick(conditions);
        const start = clock++;
        const seen = await perform(
          agent,
          path,
          { api, method, etag: body && md5(body), ...(below(2) && condition) },
          body,
        );
        history.push({ seen, start, end: clock++ });
        if (seen.status <= 201) lastSeen = seen.etag;
      }
      agent.destroy();
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
    return history;
  }

  test.each([
    ["small", [20, 2000]],
    ["small and large", [20, 70_000, 700_000]],
  ])("are linearizable with %s bodies", { timeout: 600_000 }, async (name, sizes) => {
    for (let round = 0; round < HISTORIES; round++) {
      const history = await record(`${container}/${name.length}-${round}`, SEED + round, sizes);
      const check = () => findViolation(history.map(({ seen, start, end }) => operation(seen, start, end)));
      expect(check(), `FAULT_SEED=${SEED + round}`).toBeUndefined();
      expect(history.map(({ seen }) => seen.status)).toEqual(expect.arrayContaining([200, 201, 204, 404, 412]));

      // The same history must fail once its last read is given the first value that was written.
      const succeeded = (method) => history.filter(({ seen }) => seen.method === method && seen.status === 200);
      succeeded("GET").at(-1).seen.etag = succeeded("PUT")[0].seen.etag;
      expect(check()).toBeDefined();
    }
  });
});
