import { StoreError } from "../base/errors.js";
import type { Address, Call } from "./call.js";
import { ROUTES, type Route } from "./routes.js";

const on = (...targets: Route["on"][]): Route[] => ROUTES.filter((route) => targets.includes(route.on));
const [ON_ACCOUNT, ON_CONTAINER, ON_OBJECT] = [on("account"), on("new container", "container"), on("object")];

const routesAt = ({ container, key }: Address): Route[] => (key ? ON_OBJECT : container ? ON_CONTAINER : ON_ACCOUNT);

export function methodsAt(address: Address): string[] {
  return [...new Set(routesAt(address).flatMap((route) => route.methods)), "OPTIONS"];
}

export function findRoute(call: Call): Route {
  const route = routesAt(call.address).find(
    ({ methods, when }) => methods.includes(call.http.method) && (when?.(call) ?? true),
  );
  if (!route)
    throw new StoreError("MethodNotAllowed", undefined, { headers: { allow: methodsAt(call.address).join(", ") } });
  return route;
}
