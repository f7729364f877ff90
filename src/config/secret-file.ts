import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { ConfigError } from "./config-error.js";
import { decode } from "./file.js";

const MAX_SECRET_FILE_BYTES = 16 * 1024;

/** The path is left out of each message: it may be a secret that was pasted in its place. */
export async function readSecretFile(variable: string, path: string): Promise<string> {
  const bytes = await buffer(createReadStream(path, { end: MAX_SECRET_FILE_BYTES })).catch(
    ({ code }: NodeJS.ErrnoException) => {
      throw new ConfigError(`${variable} must name a file that can be read (${code})`);
    },
  );
  const fault = (problem: string): ConfigError => new ConfigError(`${variable} names a file that ${problem}`);
  if (bytes.length > MAX_SECRET_FILE_BYTES) throw fault("is too large to hold one secret");
  const secret = decode(bytes).trim();
  if (secret === "") throw fault("is empty");
  if (/[\r\n]/.test(secret)) throw fault("has more than one line");
  if (/[\ufffd\p{Cc}]/u.test(secret)) throw fault("is not plain Unicode text; save it as UTF-8");
  return secret;
}
