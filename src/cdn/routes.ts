import type { Action } from "../access/evaluator.js";
import type { HttpResponse } from "../http/types.js";
import type { Call } from "./call.js";
import { enableContainer, headContainer, updateContainer } from "./operations/containers.js";
import { listContainers } from "./operations/list.js";
import { purge } from "./operations/purge.js";

export interface Route {
  name: string;
  method: string;
  /** How far the path reaches. The permission is always checked against the account. */
  on: "account" | "container" | "object";
  action: Action;
  handle(call: Call): Promise<HttpResponse>;
}

// biome-ignore format: one row a line
export const ROUTES: Route[] = [
  { name: "ListCdnContainers", method: "GET", on: "account", action: "GetAccountSettings", handle: listContainers },
  { name: "EnableCdnContainer", method: "PUT", on: "container", action: "PutAccountSettings", handle: enableContainer },
  { name: "HeadCdnContainer", method: "HEAD", on: "container", action: "GetAccountSettings", handle: headContainer },
  { name: "UpdateCdnContainer", method: "POST", on: "container", action: "PutAccountSettings", handle: updateContainer },
  { name: "PurgeCdnContainer", method: "DELETE", on: "container", action: "PutAccountSettings", handle: purge },
  { name: "PurgeCdnObject", method: "DELETE", on: "object", action: "PutAccountSettings", handle: purge },
];
