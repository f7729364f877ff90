import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { trust } from "../client.js";

const REQUEST = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=localhost";

/** A throw-away certificate for a server on loopback, which the benchmark's own client then trusts at `url`. */
export async function certificateFor(url: string, folder: string): Promise<{ cert: string; key: string }> {
  const [cert, key] = [join(folder, "server.crt"), join(folder, "server.key")];
  const names = ["-addext", "subjectAltName=IP:127.0.0.1"];
  await promisify(execFile)("openssl", [...REQUEST.split(" "), ...names, "-out", cert, "-keyout", key]).catch(
    (cause: unknown) => {
      throw new Error("--https needs openssl, to make a certificate.", { cause });
    },
  );
  trust(url, await readFile(cert, "utf8"));
  return { cert, key };
}
