import { AsyncLocalStorage } from "node:async_hooks";
import { Readable, Writable } from "node:stream";
import { inspect } from "node:util";
import type { HeaderMap } from "../../src/base/model.js";
import type { Logger } from "../callback/api.js";
import { toFields } from "../callback/fields.js";
import { asBuffer, type CallMessage, type CallRequest, type Method, sendChunk } from "./protocol.js";

export type Instance = Partial<Record<Method, (...args: unknown[]) => unknown>>;

type Fail = (error: unknown) => void;

/** Follows a call through timers and promises, so that a later throw finds its request. */
const currentCall = new AsyncLocalStorage<Fail>();

export function failCurrentCall(error: unknown): boolean {
  const fail = currentCall.getStore();
  fail?.(error);
  return fail !== undefined;
}

/** The API speaks of both an object and an array of headers. */
function toHeaders(given: unknown): HeaderMap {
  if (!Array.isArray(given)) return toFields(given);
  const pairs = given.flatMap((item): unknown[][] => {
    if (typeof item === "string") return [item.split(/:\s*(.*)/s, 2)];
    if (Array.isArray(item)) return [item];
    return "name" in item && "value" in item ? [[item.name, item.value]] : Object.entries(item);
  });
  return toFields({ ...given, ...Object.fromEntries(pairs) });
}

export function serveCall(instance: Instance, { method, args, port }: CallRequest, logger: Logger): void {
  const send = (message: CallMessage): void => port.postMessage(message);
  const run = instance[method];
  if (typeof run !== "function") {
    send({ kind: "unsupported" });
    return;
  }
  let open = true;
  let answered = false;
  let onPull: (() => void) | undefined;
  let download: Partial<Readable> | undefined;

  const fail: Fail = (error) => {
    const reason = `${method}: ${inspect(error)}`;
    if (open) send({ kind: "fault", reason });
    else logger.error(`The driver module failed after its request had ended. ${reason}`);
    open = false;
  };
  const guarded = (step: () => unknown): void => void currentCall.run(fail, async () => step()).catch(fail);

  // Many modules listen only to `data` and `end`. A refused body never ends, so they never store it.
  const upload = new Readable({ read: () => send({ kind: "pull" }) }).on("error", () => undefined);

  function pipeBack(data: Partial<Readable>): void {
    download = data;
    data.on?.("error", (error) => open && fail(error));
    if (!open) return void data.destroy?.();
    if (!data.pipe) throw new Error("response_data has no pipe()");
    const sink = new Writable({
      write(chunk: Buffer, _encoding, done) {
        if (chunk.length === 0) return done();
        onPull = done;
        sendChunk(port, chunk);
      },
      final(done) {
        send({ kind: "end" });
        done();
      },
    });
    data.pipe(sink);
  }

  function callback(code: unknown, headers: unknown, body: unknown, data: Partial<Readable> | null): void {
    if (answered) {
      fail("it called back twice");
      return;
    }
    answered = true;
    guarded(async () => {
      const plain: unknown = JSON.parse(JSON.stringify(body ?? null));
      const answer = { code: Number(code), headers: toHeaders(headers), body: plain, hasData: Boolean(data) };
      // A throw or a second callback in the same step still fails the request.
      await undefined;
      if (open) send({ kind: "answer", answer });
      if (data) pipeBack(data);
    });
  }

  port.on("message", (message: CallMessage) =>
    guarded(() => {
      if (message.kind === "chunk") upload.push(asBuffer(message.bytes));
      else if (message.kind === "end") upload.push(null);
      else onPull?.();
    }),
  );
  port.on("close", () => {
    open = false;
    guarded(() => {
      upload.destroy(upload.readableEnded ? undefined : new Error("The upload was abandoned"));
      download?.destroy?.();
    });
  });

  if (method === "container_create") upload.push(null);
  const streams = method === "file_create" || method === "container_create" ? [upload] : [];
  guarded(() => run.call(instance, ...args, ...streams, callback));
}
