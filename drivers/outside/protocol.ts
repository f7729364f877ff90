import type { MessagePort } from "node:worker_threads";
import type { HeaderMap } from "../../src/base/model.js";
import type { CallbackDriver, Logger } from "../callback/api.js";

export interface OutsideSpec {
  type: "module";
  /** A path, or the name of a package. */
  module: string;
  option: Record<string, unknown>;
  /** How long the module may stay silent. */
  timeoutSeconds: number;
}

export interface OutsideLink {
  type: "module";
  control: MessagePort;
  timeoutSeconds: number;
}

export type Method = Exclude<keyof CallbackDriver, "get_config" | "close">;

/** Each call has a port of its own. Closing it ends the call, from either side. */
export interface CallRequest {
  method: Method;
  /** All that comes before the data stream and the callback. */
  args: unknown[];
  port: MessagePort;
}

export interface Answer {
  code: number;
  headers: HeaderMap;
  body: unknown;
  hasData: boolean;
}

/** A body moves one chunk for each `pull`, in either direction. */
export type CallMessage =
  | { kind: "pull" | "end" | "unsupported" }
  | { kind: "chunk"; bytes: Uint8Array }
  | { kind: "answer"; answer: Answer }
  | { kind: "fault"; reason: string };

export type HostMessage =
  { kind: "ready" } | { kind: "failed"; reason: string } | { kind: "log"; level: keyof Logger; message: string };

/** Copies the chunk, whose memory belongs to its source. */
export function sendChunk(port: MessagePort, chunk: Uint8Array): void {
  const bytes = new Uint8Array(chunk);
  port.postMessage({ kind: "chunk", bytes } satisfies CallMessage, [bytes.buffer]);
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The API's document names `head`, and the Blob service's server sends `method`. A module may go by either. */
export const HEAD_OPTIONS = { head: true, method: "head" };
export const GET_OPTIONS = { method: "get" };
