import type { AccessKey, Accounts } from "../access/accounts.js";
import { TOKEN_SECONDS, type Tokens } from "../access/tokens.js";
import { sameSecret } from "../base/digests.js";
import { StoreError } from "../base/errors.js";
import { requestOrigin } from "../http/forwarded.js";
import { methodNotAllowed } from "../http/methods.js";
import type { HttpRequest, HttpResponse } from "../http/types.js";
import { encodeComponent, fromByteString } from "../http/url.js";
import type { CloudFilesSettings } from "./call.js";

export const isLogin = (path: string): boolean => /^(?:\/auth)?\/v1\.0\/?$/.test(path);

/** The user is a key's ID, an account's name as in the guide, or `account:ID` as Swift's clients write it. */
function findKey(accounts: Accounts, user: string, secret: string): AccessKey | undefined {
  const byId = accounts.findKey(user);
  if (byId && sameSecret(secret, byId.secret)) return byId;
  const [, account, id] = /^([^:]+):(.+)$/s.exec(user) ?? [];
  if (id === undefined) return accounts.findKeyBySecret(user, secret);
  const key = accounts.findKey(id);
  return key && key.account.name === account && sameSecret(secret, key.secret) ? key : undefined;
}

export function login(
  http: HttpRequest,
  { accounts, tokens, settings }: { accounts: Accounts; tokens: Tokens; settings: CloudFilesSettings },
): HttpResponse {
  const { headers } = http;
  if (http.method !== "GET") throw methodNotAllowed(["GET"]);
  const user = headers["x-auth-user"] ?? headers["x-storage-user"] ?? "";
  const secret = fromByteString(headers["x-auth-key"] ?? headers["x-storage-pass"] ?? "");
  const key = settings.authDisabled ? accounts.rootKey : findKey(accounts, user, secret);
  if (!key) throw new StoreError("Unauthorized", "The user or the key is wrong.");

  const token = tokens.issue(key);
  const base = settings.publicUrl?.replace(/\/$/, "") ?? requestOrigin(http);
  const path = `/v1/${encodeComponent(key.account.name)}`;
  return {
    status: 204,
    headers: {
      "x-storage-url": base + path,
      "x-cdn-management-url": `${base}/cdn${path}`,
      "x-auth-token": token,
      "x-storage-token": token,
      "x-auth-token-expires": String(TOKEN_SECONDS),
      "cache-control": "no-store",
    },
  };
}
