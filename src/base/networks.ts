import { BlockList, isIP } from "node:net";

export interface Network {
  address: string;
  prefix: number;
  family: "ipv4" | "ipv6";
}

export const familyOf = (address: string): Network["family"] => (address.includes(":") ? "ipv6" : "ipv4");

/** Reads a CIDR range, or one address. */
export function parseNetwork(text: string): Network | undefined {
  const [, address = "", length] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const family = familyOf(address);
  const bits = family === "ipv4" ? 32 : 128;
  const prefix = Number(length ?? bits);
  return isIP(address) && prefix <= bits ? { address, prefix, family } : undefined;
}

/** Makes the test for whether an address lies in the network. One of the other family never does. */
export function memberOf({ address, prefix, family }: Network): (given: string) => boolean {
  const list = new BlockList();
  list.addSubnet(address, prefix, family);
  return (given) => isIP(given) !== 0 && familyOf(given) === family && list.check(given, family);
}
