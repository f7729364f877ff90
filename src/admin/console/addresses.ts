import { siblingOrigin } from "../../http/sibling-origin.js";
import type { OpenCall } from "./call.js";

export function s3Url({ config, http }: OpenCall): string {
  return (
    config.publicUrl ??
    siblingOrigin(http, { port: config.port, domain: config.domain, secure: config.tls !== undefined })
  );
}

export function cloudFilesUrl({ config, http }: OpenCall): string | undefined {
  const { port, publicUrl } = config.cloudFiles;
  if (port === "off") return undefined;
  return publicUrl ?? siblingOrigin(http, { port, secure: config.tls !== undefined });
}
