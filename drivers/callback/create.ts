import { messageOf, StoreError } from "../../src/base/errors.js";
import type { Log } from "../../src/base/log.js";
import type { Driver } from "../driver.js";
import { type DriverSpec, startDriverHost } from "../host.js";
import { openDriver } from "../open.js";
import type { Callback, CallbackDriver, Logger, ReadyCallback } from "./api.js";
import { createBucket, deleteBucket, listBuckets, listObjects } from "./buckets.js";
import { toFields } from "./fields.js";
import { capture, toPayload } from "./inbound.js";
import { copyObject, createObject, deleteObject, locate, readObject } from "./objects.js";
import { errorReply, type Reply } from "./reply.js";

function toLog(logger: Logger | undefined): Log {
  const at = (level: keyof Logger) => (fields: object, message: string) =>
    logger?.[level]?.("err" in fields && fields.err ? `${message}: ${messageOf(fields.err)}` : message);
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

async function start(spec: DriverSpec, required: string[], log: Log) {
  const given = toFields(spec.option);
  const missing = required.find((name) => !given[name]);
  if (missing) throw new Error(`options.${missing} is missing`);
  const host = await startDriverHost(spec, log);
  try {
    return { host, driver: await openDriver(host.link().link, log) };
  } catch (error) {
    await host.close();
    throw error;
  }
}

/** Presents a typed driver through the callback API, as the root account. */
export function createCallbackDriver(
  spec: DriverSpec & { option: { logger?: Logger } },
  required: string[],
  onReady?: ReadyCallback,
): CallbackDriver {
  const { logger, ...option } = spec.option ?? {};
  const log = toLog(logger);
  const started = start({ ...spec, option } as DriverSpec, required, log);
  const running = new Set<Promise<unknown>>();
  let closing: Promise<void> | undefined;

  async function ready(): Promise<Driver> {
    if (closing) throw new StoreError("ServiceUnavailable", "The driver is closed.");
    const { driver } = await started.catch((error: unknown) => {
      throw new StoreError("ServiceUnavailable", `The driver did not start: ${messageOf(error)}`);
    });
    return driver;
  }

  function answer<Body>(callback: Callback<Body>, work: (driver: Driver) => Promise<Reply<Body>>): Promise<void> {
    const call = ready()
      .then(work)
      .catch((error: unknown) => errorReply(error, log))
      .then(({ code, headers, body, data }) => {
        running.delete(call);
        // Outside the promise, a throw in the caller's callback stays the caller's own.
        if (callback) process.nextTick(callback, code, headers ?? (code < 400 ? {} : null), body ?? null, data ?? null);
      });
    running.add(call);
    return call;
  }

  async function stop(): Promise<void> {
    await Promise.all(running);
    const parts = await started.catch(() => undefined);
    await parts?.driver.close().finally(() => parts.host.close());
  }

  const api: CallbackDriver = {
    container_list: (callback) => void answer(callback, listBuckets),
    container_create: (bucket, _options, _data, callback) =>
      void answer(callback, (driver) => createBucket(driver, bucket)),
    container_delete: (bucket, callback) => void answer(callback, (driver) => deleteBucket(driver, bucket)),
    container_options: (_bucket, _options, callback) =>
      void answer(callback, () => Promise.reject(new StoreError("NotImplemented"))),
    file_list: (bucket, options, callback) =>
      void answer(callback, (driver) => listObjects(driver, bucket, toFields(options))),
    file_read(bucket, key, options, callback) {
      answer(callback, async (driver) => readObject(driver, await locate(driver, bucket, key), toFields(options)));
    },
    file_create(bucket, key, options, metadata, data, callback) {
      const stream = capture(data);
      answer(callback, async (driver) => {
        const fields = toFields(metadata);
        return createObject(
          driver,
          await locate(driver, bucket, key),
          toPayload(stream, toFields(options), fields),
          fields,
        );
      }).then(() => stream.destroy());
    },
    file_copy(bucket, key, sourceBucket, sourceKey, options, metadata, callback) {
      answer(callback, async (driver) => {
        const target = await locate(driver, bucket, key);
        const source = await locate(driver, sourceBucket, sourceKey);
        return copyObject(driver, source, target, toFields(options), toFields(metadata));
      });
    },
    file_delete(bucket, key, callback) {
      answer(callback, async (driver) => deleteObject(driver, await locate(driver, bucket, key)));
    },
    get_config: () => ({
      type: spec.type,
      option: Object.fromEntries(
        Object.entries(option).filter(([name]) => !["key", "secret", "sessionToken"].includes(name)),
      ),
    }),
    close(callback) {
      closing ??= stop().catch((err: unknown) => log.error({ err }, "The driver did not close cleanly"));
      if (callback) closing.then(() => process.nextTick(callback));
    },
  };

  started.then(
    () => onReady && process.nextTick(onReady, api),
    (err: unknown) => {
      log.error({ err }, "The driver did not start");
      if (onReady) process.nextTick(onReady, api, err);
    },
  );
  return api;
}
