type LogMethod = (fields: object, message: string) => void;

/** The part of a pino logger that the lower layers use. */
export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}
