/** What a profile is, and the objects that profiles are made of. */
import { createHash } from "node:crypto";
import { hashHex } from "../src/base/digests.js";
import type { Endpoint, Operation } from "./client.js";
import type { Api, StoredObject, Target } from "./targets/target.js";
import type { Expectation } from "./tools/tool.js";

export interface Shape {
  keys: number;
  connections: number;
}

export interface Workload {
  /** Sent over and over, in order. */
  steps: (Operation & { expected: Expectation })[];
  /** Runs after the clock has stopped, and throws if the target does not hold what it should. */
  audit?(): Promise<void>;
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
  /** Runs before each turn. */
  workload(shape: Shape, round: number, endpoint: Endpoint): Workload | Promise<Workload>;
}

/** Different for every seed, and ASCII, since autocannon decodes replies as text. */
export function contentFor(seed: string, size: number): string {
  return createHash("shake128", { outputLength: size }).update(seed).digest("base64url").slice(0, size);
}

/** A number below `limit` that looks random and is the same in every run. */
export const scatter = (seed: string, limit: number): number =>
  Number.parseInt(hashHex("md5", seed).slice(0, 8), 16) % limit;

/** Keys are hashed, so that their order in a run is not their order in an index. */
export function objectsUnder(prefix: string, count: number, size: number, generation = 0): StoredObject[] {
  return Array.from({ length: count }, (_, index) => {
    const key = `${prefix}/${hashHex("md5", String(index))}`;
    return { key, body: contentFor(`${key} ${generation}`, size) };
  });
}

export type Step = Workload["steps"][number];

export const getStep = ({ key, body }: StoredObject): Step => ({ method: "GET", key, expected: { body } });
export const putStep = ({ key, body }: StoredObject): Step => ({
  method: "PUT",
  key,
  body,
  expected: { etag: hashHex("md5", body) },
});
