import type { Call } from "./call.js";
import { createAccount, listAccounts, removeAccount } from "./operations/accounts.js";
import { createKey, listKeys, revokeKey } from "./operations/keys.js";
import { listQuotas, removeQuota, setQuota } from "./operations/quotas.js";

/** Every route is for administrators alone. */
export interface Route {
  name: string;
  method: "GET" | "POST" | "PUT" | "DELETE";
  path: string;
  /** Resolves with the reply's JSON. */
  handle(call: Call): Promise<object>;
}

export const ROUTES: Route[] = [
  { name: "ListAccounts", method: "GET", path: "/api/accounts", handle: listAccounts },
  { name: "CreateAccount", method: "POST", path: "/api/accounts", handle: createAccount },
  { name: "RemoveAccount", method: "DELETE", path: "/api/accounts", handle: removeAccount },
  { name: "ListKeys", method: "GET", path: "/api/keys", handle: listKeys },
  { name: "CreateKey", method: "POST", path: "/api/keys", handle: createKey },
  { name: "RevokeKey", method: "DELETE", path: "/api/keys", handle: revokeKey },
  { name: "ListQuotas", method: "GET", path: "/api/quotas", handle: listQuotas },
  { name: "SetQuota", method: "PUT", path: "/api/quotas", handle: setQuota },
  { name: "RemoveQuota", method: "DELETE", path: "/api/quotas", handle: removeQuota },
];
