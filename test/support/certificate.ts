import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { runProgram } from "./programs.js";

/** A self-signed certificate for loopback. `tls` is the setting, and `ca` what a client must trust. */
export async function makeCertificate(folder: string, name = "server", hosts = "DNS:localhost,IP:127.0.0.1") {
  const tls = { cert: join(folder, `${name}.crt`), key: join(folder, `${name}.key`) };
  await runProgram("openssl", [
    ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost".split(" "),
    ...["-addext", `subjectAltName=${hosts}`, "-out", tls.cert, "-keyout", tls.key],
  ]);
  return { tls, ca: await readFile(tls.cert, "utf8") };
}
