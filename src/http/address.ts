import { SocketAddress } from "node:net";

/** One spelling for each address: IPv6 in its short form, and IPv4 as such even on an IPv6 socket. */
export function canonicalAddress(address: string): string {
  if (!address.includes(":")) return address;
  return new SocketAddress({ address, family: "ipv6" }).address.replace(/^::ffff:(?=.*\.)/, "");
}
