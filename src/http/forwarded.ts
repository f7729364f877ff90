import { BlockList, isIP } from "node:net";
import { familyOf } from "../base/networks.js";
import { canonicalAddress } from "./address.js";
import type { Handler, HttpRequest } from "./types.js";

/** Some balancers add the client's port: `192.0.2.1:4711` or `[2001:db8::1]:4711`. */
const WITH_PORT = /^(?:([\d.]+)|\[(.+)\])(?::\d+)?$/;
const HOST = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

type Trust = (address: string) => boolean;

function trustIn(ranges: readonly string[]): Trust {
  const list = new BlockList();
  for (const range of ranges) {
    const [address = "", prefix] = range.split("/");
    if (prefix === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(prefix), familyOf(address));
  }
  return (address) => address !== "" && list.check(address, familyOf(address));
}

/** Each proxy appends its own peer, so whatever stands left of the first untrusted hop is the client's own claim. */
function clientBehind(proxy: string, forwardedFor: string | undefined, trusts: Trust): string {
  let client = proxy;
  for (const hop of forwardedFor?.split(",").reverse() ?? []) {
    const address = hop.trim().replace(WITH_PORT, "$1$2");
    if (!isIP(address)) break;
    client = canonicalAddress(address);
    if (!trusts(client)) break;
  }
  return client;
}

/** The last value is the one that the nearest proxy wrote. */
const lastValue = (header = ""): string => header.slice(header.lastIndexOf(",") + 1).trim();

/** Believes `X-Forwarded-For`, `-Proto` and `-Host` from peers in `ranges`, which holds addresses and CIDR ranges. */
export function withTrustedProxies(next: Handler, ranges: readonly string[]): Handler {
  if (ranges.length === 0) return next;
  const trusts = trustIn(ranges);
  return (request) => {
    const peer = request.peerAddress();
    if (!trusts(peer)) return next(request);
    const { method, path, query, headers, body, suspectCutHeader } = request;
    const scheme = lastValue(headers["x-forwarded-proto"]).toLowerCase();
    const host = lastValue(headers["x-forwarded-host"]);
    return next({
      method,
      path,
      query,
      headers,
      body,
      suspectCutHeader,
      secure: scheme === "" ? request.secure : scheme === "https",
      forwardedHost: HOST.test(host) ? host : undefined,
      peerAddress: () => clientBehind(peer, headers["x-forwarded-for"], trusts),
    });
  };
}

/** `scheme://host` as the client sees this listener, for URLs in replies. */
export function requestOrigin(request: HttpRequest): string {
  return `${request.secure ? "https" : "http"}://${request.forwardedHost ?? request.headers.host ?? "localhost"}`;
}
