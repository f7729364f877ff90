import { StoreError } from "../base/errors.js";
import type { HttpRequest } from "../http/types.js";

export function findRoute<Route extends { method: string; path: string }>(
  table: readonly Route[],
  { method, path }: HttpRequest,
): Route {
  const routes = table.filter((route) => route.path === path);
  if (routes.length === 0) throw new StoreError("NoSuchRoute");
  const route = routes.find((row) => row.method === method);
  if (route) return route;
  throw new StoreError("MethodNotAllowed", undefined, {
    headers: { allow: routes.map((row) => row.method).join(", ") },
  });
}
