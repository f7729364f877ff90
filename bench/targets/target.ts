import type { Endpoint } from "../client.js";

export type Api = "s3" | "cloudFiles";

export interface StoredObject {
  key: string;
  body: string;
}

/** A running server under measurement. */
export interface Target {
  name: string;
  /** It takes part in the profiles of this API. */
  api: Api;
  endpoint: Endpoint;
  writable: boolean;
  /** The root of its process tree, where it runs on this machine. */
  pid?: number;
  /** Puts objects in place for a profile to read. */
  store(objects: StoredObject[]): Promise<void>;
  stop(): Promise<void>;
}

/** `folder` is empty, the target's own, and removed afterwards. */
export type TargetStarter = (folder: string, https?: boolean) => Promise<Target>;
