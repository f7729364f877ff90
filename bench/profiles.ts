import { createHash } from "node:crypto";
import { hashHex } from "../src/base/digests.js";
import { type Endpoint, type Operation, send } from "./client.js";
import type { Api, StoredObject, Target } from "./targets/target.js";
import type { Expectation } from "./tools/tool.js";

const READ_BACK_KEYS = 32;
const LARGE_BYTES = 16 * 2 ** 20;
const RANGE_BYTES = 64 * 1024;
const DISTINCT_RANGES = 512;
const PAGE_KEYS = 1000;
const DISTINCT_PAGES = 64;

export interface Shape {
  keys: number;
  connections: number;
}

export interface Workload {
  /** Sent over and over, in order. */
  steps: (Operation & { expected: Expectation })[];
  /** Runs after the clock has stopped, and throws if the target does not hold what it should. */
  audit?(endpoint: Endpoint): Promise<void>;
}

export interface Profile {
  api: Api;
  /** Whether a target that only serves files can take part. */
  servedByFiles: boolean;
  /** The default is one for each connection. */
  leastKeys?: number;
  /** Holds unless the command line says otherwise. */
  shape: Shape;
  /** Runs once for each target, before the first round. */
  prepare?(target: Target, shape: Shape): Promise<void>;
  workload(shape: Shape, round: number): Workload;
}

/** Different for every seed, and ASCII, since autocannon decodes replies as text. */
function contentFor(seed: string, size: number): string {
  return createHash("shake128", { outputLength: size }).update(seed).digest("base64url").slice(0, size);
}

/** A number below `limit` that looks random and is the same in every run. */
const scatter = (seed: string, limit: number): number => Number.parseInt(hashHex("md5", seed).slice(0, 8), 16) % limit;

/** Keys are hashed, so that their order in a run is not their order in an index. */
function objectsUnder(prefix: string, count: number, size: number, generation = 0): StoredObject[] {
  return Array.from({ length: count }, (_, index) => {
    const key = `${prefix}/${hashHex("md5", String(index))}`;
    return { key, body: contentFor(`${key} ${generation}`, size) };
  });
}

const storedSets = new WeakMap<Target, Set<string>>();

/** Profiles that read the same objects share one upload. */
async function storeOnce(target: Target, objects: StoredObject[]): Promise<void> {
  const stored = storedSets.get(target) ?? new Set();
  storedSets.set(target, stored);
  await target.store(objects.filter(({ key }) => !stored.has(key)));
  for (const { key } of objects) stored.add(key);
}

type Step = Workload["steps"][number];

const readable = (size: number, count: number): StoredObject[] => objectsUnder(`get-${size}`, count, size);
const getStep = ({ key, body }: StoredObject): Step => ({ method: "GET", key, expected: { body } });
const putStep = ({ key, body }: StoredObject): Step => ({
  method: "PUT",
  key,
  body,
  expected: { etag: hashHex("md5", body) },
});

function readProfile(size: number, shape: Shape, steps: (objects: StoredObject[], shape: Shape) => Step[]): Profile {
  return {
    api: "s3",
    servedByFiles: true,
    shape,
    prepare: (target, { keys }) => storeOnce(target, readable(size, keys)),
    workload: (chosen) => ({ steps: steps(readable(size, chosen.keys), chosen) }),
  };
}

function getProfile(api: Api, size: number, shape: Shape): Profile {
  return { ...readProfile(size, shape, (objects) => objects.map(getStep)), api };
}

/** The objects are empty: after a HEAD, both tools would wait for as many bytes as Content-Length names. */
function headProfile(shape: Shape): Profile {
  return readProfile(0, shape, (objects) => objects.map((object) => ({ ...getStep(object), method: "HEAD" })));
}

function rangeSteps(objects: StoredObject[], { connections }: Shape): Step[] {
  const count = Math.ceil(Math.max(DISTINCT_RANGES, connections) / objects.length);
  return Array.from({ length: count }).flatMap((_, index) =>
    objects.map(({ key, body }): Step => {
      const first = scatter(`${key} ${index}`, body.length - RANGE_BYTES);
      const headers = { range: `bytes=${first}-${first + RANGE_BYTES - 1}` };
      return { method: "GET", key, headers, expected: { body: body.slice(first, first + RANGE_BYTES) } };
    }),
  );
}

/** Pages start at different names. With a delimiter, every name is a folder that holds one object. */
function listProfile(delimited: boolean, shape: Shape): Profile {
  const prefix = delimited ? "folders/" : "flat/";
  const stem = (index: number): string => `${prefix}${String(index).padStart(8, "0")}`;
  const names = (count: number): string[] =>
    Array.from({ length: count }, (_, index) => `${stem(index)}-entry${delimited ? "/" : ""}`);
  return {
    api: "s3",
    servedByFiles: false,
    leastKeys: PAGE_KEYS,
    shape,
    prepare: (target, { keys }) =>
      storeOnce(
        target,
        names(keys).map((name) => ({ key: delimited ? `${name}object` : name, body: name })),
      ),
    workload({ keys, connections }) {
      const all = names(keys);
      const steps = Array.from({ length: Math.max(DISTINCT_PAGES, connections) }, (_, page): Step => {
        const first = scatter(`page ${page}`, keys - PAGE_KEYS + 1);
        const query = new URLSearchParams({
          ...(delimited && { delimiter: "/" }),
          "list-type": "2",
          "max-keys": String(PAGE_KEYS),
          prefix,
          "start-after": stem(first),
        });
        return { method: "GET", query: String(query), expected: { names: all.slice(first, first + PAGE_KEYS) } };
      });
      return { steps };
    },
  };
}

/** Of ten requests, seven are GETs and two are PUTs of `size` bytes, and one is a HEAD. */
function mixedProfile(size: number, shape: Shape): Profile {
  const empty = (keys: number): StoredObject[] => readable(0, Math.ceil(keys / 10));
  return {
    api: "s3",
    servedByFiles: false,
    shape,
    prepare: (target, { keys }) => storeOnce(target, [...readable(size, keys), ...empty(keys)]),
    workload({ keys }, round) {
      const heads = empty(keys);
      const reads = readable(size, keys);
      const steps = [0, 1].flatMap((generation) =>
        reads.map((object, index): Step => {
          const draw = scatter(object.key, 10);
          if (draw < 7) return getStep(object);
          if (draw === 7)
            return { method: "HEAD", key: heads[Math.floor(index / 10)]?.key, expected: { etag: hashHex("md5", "") } };
          const key = `mixed/${round}/${hashHex("md5", object.key)}`;
          return putStep({ key, body: contentFor(`${key} ${generation}`, size) });
        }),
      );
      return { steps };
    },
  };
}

/** Each round creates new keys, then overwrites them. Two bodies alternate, so no store can skip an unchanged write. */
function putProfile(api: Api, size: number, shape: Shape): Profile {
  return {
    api,
    servedByFiles: false,
    shape,
    workload({ keys, connections }, round) {
      const objects = [0, 1].flatMap((generation) => objectsUnder(`put-${size}/${round}`, keys, size, generation));
      return {
        steps: objects.map(putStep),
        async audit(endpoint) {
          // Only each connection's first request is sure to have been sent, and wrk skips the very first.
          for (const { key } of objects.slice(1, Math.min(connections, READ_BACK_KEYS))) {
            const stored = await send(endpoint, { method: "GET", key });
            if (!objects.some((object) => object.key === key && object.body === stored)) {
              throw new Error(`${key} does not hold the bytes that were written.`);
            }
          }
        },
      };
    },
  };
}

const SMALL: Shape = { connections: 64, keys: 10_000 };
/** Few keys, since the tools hold every body in memory. */
const MEDIUM: Shape = { connections: 64, keys: 256 };
const LARGE: Shape = { connections: 4, keys: 4 };
const LISTING: Shape = { connections: 4, keys: 2000 };

export const PROFILES: Record<string, Profile> = {
  "get-4k": getProfile("s3", 4096, SMALL),
  "put-4k": putProfile("s3", 4096, SMALL),
  "get-256k": getProfile("s3", 256 * 1024, MEDIUM),
  "put-256k": putProfile("s3", 256 * 1024, MEDIUM),
  "get-16m": getProfile("s3", LARGE_BYTES, LARGE),
  "put-16m": putProfile("s3", LARGE_BYTES, LARGE),
  head: headProfile({ ...SMALL, keys: 2000 }),
  "range-64k": { ...readProfile(LARGE_BYTES, { ...SMALL, keys: LARGE.keys }, rangeSteps), leastKeys: 1 },
  list: listProfile(false, LISTING),
  "list-delimiter": listProfile(true, LISTING),
  mixed: mixedProfile(4096, SMALL),
  "cf-get-4k": getProfile("cloudFiles", 4096, SMALL),
  "cf-put-4k": putProfile("cloudFiles", 4096, SMALL),
};
