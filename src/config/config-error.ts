/** A setting that stops the start. Its message is one line for the operator, and never holds a secret. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";
}
