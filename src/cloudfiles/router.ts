import { methodNotAllowed } from "../http/methods.js";
import type { Address } from "../store/containers.js";
import { ROUTES, type Routable, type Route } from "./routes.js";

const on = (...targets: Route["on"][]): Route[] => ROUTES.filter((route) => targets.includes(route.on));
const [ON_ACCOUNT, ON_CONTAINER, ON_OBJECT] = [on("account"), on("new container", "container"), on("object")];

const routesAt = ({ container, key }: Address): Route[] => (key ? ON_OBJECT : container ? ON_CONTAINER : ON_ACCOUNT);

export function methodsAt(address: Address): string[] {
  return [...new Set(routesAt(address).flatMap((route) => route.methods)), "OPTIONS"];
}

export function findRoute(request: Routable): Route {
  const route = routesAt(request.address).find(
    ({ methods, when }) => methods.includes(request.http.method) && (when?.(request) ?? true),
  );
  if (!route) throw methodNotAllowed(methodsAt(request.address));
  return route;
}
