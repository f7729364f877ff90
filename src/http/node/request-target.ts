import type { HeaderMap } from "../../base/model.js";

const ABSOLUTE = /^(https?):\/\/([^/?#@]+)([/?].*)?$/is;

const withoutDefaultPort = (scheme: string, host: string): string =>
  host.toLowerCase().replace(scheme.toLowerCase() === "https" ? /:443$/ : /:80$/, "");

/**
 * The path and query of a request line's target. A whole URL, as sent to a proxy, overrides `Host`; another spelling
 * of the same host stays, since that is what the client signed.
 */
export function originForm(target: string, headers: HeaderMap): string {
  if (target.startsWith("/")) return target;
  const [, scheme, host, rest = ""] = ABSOLUTE.exec(target) ?? [];
  if (scheme === undefined || host === undefined) return target;
  if (withoutDefaultPort(scheme, host) !== withoutDefaultPort(scheme, headers.host ?? "")) headers.host = host;
  return rest.startsWith("/") ? rest : `/${rest}`;
}
