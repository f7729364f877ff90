import { STATUS_CODES } from "node:http";
import type { StoreError } from "../../base/errors.js";
import { escapeXml } from "../../base/xml.js";
import { requestOrigin } from "../../http/forwarded.js";
import type { HttpRequest, HttpResponse } from "../../http/types.js";
import { encodePath } from "../../http/url.js";
import type { Destination } from "../../store/website.js";

export function redirect(location: string, status = 301): HttpResponse {
  return { status, headers: { location } };
}

const queryOf = ({ query }: HttpRequest): string => (query === "" ? "" : `?${query}`);

/** What the destination leaves open stays as in the request. */
export function redirectTo(http: HttpRequest, { protocol, host, key, status }: Destination): HttpResponse {
  const [ownProtocol, ownHost] = requestOrigin(http).split("://");
  return redirect(`${protocol ?? ownProtocol}://${host ?? ownHost}/${encodePath(key)}${queryOf(http)}`, status);
}

export function redirectToFolder(http: HttpRequest, key: string): HttpResponse {
  // A browser would read what follows two slashes as another host.
  return redirect(`/${encodePath(key).replace(/^\//, "%2F")}/${queryOf(http)}`, 302);
}

export function errorPage(error: StoreError, context: Record<string, string>): HttpResponse {
  const title = `${error.status} ${STATUS_CODES[error.status]}`;
  const items = Object.entries({ Code: error.code, Message: error.message, ...context, ...error.details })
    .map(([name, value]) => `<li>${name}: ${escapeXml(value)}</li>\n`)
    .join("");
  return {
    status: error.status,
    headers: { ...error.headers, "content-type": "text/html; charset=utf-8", "x-amz-error-code": error.code },
    body: `<!doctype html>\n<html lang="en">\n<title>${title}</title>\n<h1>${title}</h1>\n<ul>\n${items}</ul>\n</html>\n`,
  };
}
