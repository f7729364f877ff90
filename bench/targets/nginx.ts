import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { certificateFor } from "./certificate.js";
import { freePorts, startChild } from "./child.js";
import type { Target } from "./target.js";

const BUCKET = "objects";

const searchPath = (): string => [process.env.PATH, "/usr/sbin"].join(delimiter);

export const hasNginx = (): boolean =>
  searchPath()
    .split(delimiter)
    .some((folder) => existsSync(join(folder, "nginx")));

/** A usual static site, without the access log that Cistern does not write by default either. */
function configuration(port: number, https: boolean): string {
  // Started by root, workers would become `nobody`, who cannot enter the private folder.
  const user = process.getuid?.() === 0 ? `user ${userInfo().username};` : "";
  return `${user}
daemon off;
worker_processes auto;
pid nginx.pid;
error_log stderr;
events { worker_connections 4096; }
http {
  access_log off;
  sendfile on;
  tcp_nopush on;
  keepalive_requests 1000000000;
  default_type application/octet-stream;
  ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path temp;`).join(" ")}
  server {
    listen 127.0.0.1:${port} reuseport${https ? " ssl;\n    ssl_certificate server.crt;\n    ssl_certificate_key server.key" : ""};
    root site;
    location = /ready { return 200; }
  }
}
`;
}

/** Serves the same bytes as plain files, with no signatures. Its uploads are not synced, so it takes no writes. */
export async function nginxTarget(folder: string, https = false): Promise<Target> {
  const port = await freePorts(1);
  const url = `${https ? "https" : "http"}://127.0.0.1:${port}`;
  if (https) await certificateFor(url, folder);
  writeFileSync(join(folder, "nginx.conf"), configuration(port, https));
  const child = await startChild({
    command: "nginx",
    args: ["-p", folder, "-c", "nginx.conf", "-e", "stderr"],
    env: { PATH: searchPath() },
    readyUrl: `${url}/ready`,
    installHint: "Install it (apt install nginx), or pass --peer none.",
  });
  return {
    name: "nginx",
    api: "s3",
    endpoint: { url, bucket: BUCKET },
    writable: false,
    pid: child.pid,
    async store(objects) {
      for (const { key, body } of objects) {
        const path = join(folder, "site", BUCKET, key);
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, body);
      }
    },
    stop: child.stop,
  };
}
