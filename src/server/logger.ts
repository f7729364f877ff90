import { destination, type Logger, pino, stdSerializers, stdTimeFunctions } from "pino";
import { hasCode } from "../base/errors.js";
import type { Log } from "../base/log.js";
import type { Config } from "../config/schema.js";

const STDERR = 2;
const MAX_UNWRITTEN_BYTES = 1024 * 1024;

/** An outage is no fault of the code, so its stack says nothing. */
function describeError(error: Error): object {
  const fields = stdSerializers.err(error);
  if (!hasCode(error, "ServiceUnavailable")) return fields;
  return { ...fields, message: fields.message.replaceAll(".: ", ". "), stack: undefined };
}

/** Each thread writes whole lines itself: no queue can grow, and a crash loses none. */
export function createLogger(level: Config["logLevel"]): Logger {
  return pino(
    {
      level,
      base: null,
      serializers: { err: describeError },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    // A full disk under the log must not stop the store.
    destination({ dest: STDERR, sync: true, maxLength: MAX_UNWRITTEN_BYTES }).on("error", () => {}),
  );
}

/** Node would print this thread's warnings, such as the AWS SDK's, as plain text among the JSON lines. */
export function logProcessWarnings(log: Log): void {
  process.removeAllListeners("warning").on("warning", ({ name, message }) => log.warn({ warning: name }, message));
}
