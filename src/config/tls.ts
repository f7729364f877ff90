import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createSecureContext } from "node:tls";
import { messageOf } from "../base/errors.js";
import type { TlsIdentity } from "../http/types.js";
import { ConfigError } from "./config-error.js";

/** The path is left out of the message: it may be a key that was pasted in its place. */
async function readPem(setting: string, path: string): Promise<string> {
  try {
    return await readFile(path, "utf8");
  } catch (error) {
    throw new ConfigError(`${setting} must name a file that can be read (${(error as NodeJS.ErrnoException).code})`);
  }
}

function parsed<Result>(parse: () => Result, complaint: string): Result {
  try {
    return parse();
  } catch (error) {
    throw new ConfigError(`${complaint} (${messageOf(error)})`);
  }
}

/** Checks the pair before anything listens, since the engines would say little or fail at the first handshake. */
export async function loadTlsIdentity(files: { cert: string; key: string }): Promise<TlsIdentity> {
  const { cert: certFile, key: keyFile } = files;
  const cert = await readPem("tls.cert", certFile);
  const key = await readPem("tls.key", keyFile);
  const leaf = parsed(() => new X509Certificate(cert), `tls.cert: ${certFile} holds no PEM certificate`);
  const privateKey = parsed(
    () => createPrivateKey({ key, passphrase: "" }),
    `tls.key: ${keyFile} holds no PEM private key without a passphrase`,
  );
  if (!leaf.checkPrivateKey(privateKey)) {
    throw new ConfigError(`tls.key: ${keyFile} is not the key of the first certificate in ${certFile}`);
  }
  parsed(() => createSecureContext({ cert, key }), `tls: ${certFile} and its key cannot be used`);
  return { cert, key, certFile, keyFile };
}
