import { createHash } from "node:crypto";
import { hashHex } from "../src/base/digests.js";
import { type Endpoint, type Operation, send } from "./client.js";
import type { Api, StoredObject, Target } from "./targets/target.js";
import type { Expectation } from "./tools/tool.js";

const READ_BACK_KEYS = 32;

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
  /** A target that only serves files sits out a profile that writes. */
  writes: boolean;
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

/** Keys are hashed, so that their order in a run is not their order in an index. */
function objectsUnder(prefix: string, count: number, size: number, generation = 0): StoredObject[] {
  return Array.from({ length: count }, (_, index) => {
    const key = `${prefix}/${hashHex("md5", String(index))}`;
    return { key, body: contentFor(`${key} ${generation}`, size) };
  });
}

function getProfile(api: Api, size: number, shape: Shape): Profile {
  const objects = ({ keys }: Shape): StoredObject[] => objectsUnder(`get-${size}`, keys, size);
  return {
    api,
    writes: false,
    shape,
    prepare: (target, chosen) => target.store(objects(chosen)),
    workload: (chosen) => ({
      steps: objects(chosen).map(({ key, body }) => ({ method: "GET", key, expected: { body } })),
    }),
  };
}

/** Each round creates new keys, then overwrites them. Two bodies alternate, so no store can skip an unchanged write. */
function putProfile(api: Api, size: number, shape: Shape): Profile {
  return {
    api,
    writes: true,
    shape,
    workload({ keys, connections }, round) {
      const objects = [0, 1].flatMap((generation) => objectsUnder(`put-${size}/${round}`, keys, size, generation));
      return {
        steps: objects.map(({ key, body }) => ({ method: "PUT", key, body, expected: { etag: hashHex("md5", body) } })),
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
const LARGE: Shape = { connections: 4, keys: 4 };

export const PROFILES: Record<string, Profile> = {
  "get-4k": getProfile("s3", 4096, SMALL),
  "put-4k": putProfile("s3", 4096, SMALL),
  "get-16m": getProfile("s3", 16 * 2 ** 20, LARGE),
  "put-16m": putProfile("s3", 16 * 2 ** 20, LARGE),
  "cf-get-4k": getProfile("cloudFiles", 4096, SMALL),
  "cf-put-4k": putProfile("cloudFiles", 4096, SMALL),
};
