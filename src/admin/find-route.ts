import { StoreError } from "../base/errors.js";
import { methodNotAllowed } from "../http/methods.js";
import type { HttpRequest } from "../http/types.js";

export function findRoute<Route extends { method: string; path: string }>(
  table: readonly Route[],
  { method, path }: HttpRequest,
): Route {
  const routes = table.filter((route) => route.path === path);
  if (routes.length === 0) throw new StoreError("NoSuchRoute");
  const route = routes.find((row) => row.method === method);
  if (route) return route;
  throw methodNotAllowed(routes.map((row) => row.method));
}
