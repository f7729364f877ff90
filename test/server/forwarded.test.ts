import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { resolveConfig } from "../../dist/src/config/resolve.js";
import { requestOrigin, withTrustedProxies } from "../../dist/src/http/forwarded.js";
import { listen } from "../../dist/src/http/listen.js";
import { HAS_UWS } from "../support/engines.js";

const echo = async (request) => ({
  status: 200,
  headers: {},
  body: `${request.peerAddress()} ${requestOrigin(request)}`,
});
const CLAIMS = { "x-forwarded-for": "192.0.2.1", "x-forwarded-proto": "https", "x-forwarded-host": "outer:8443" };

test.each([
  ["10.1.2.3", CLAIMS, "192.0.2.1 https://outer:8443"],
  ["11.1.2.3", CLAIMS, "11.1.2.3 http://inner"],
  ["", CLAIMS, " http://inner"],
  ["::1", {}, "::1 http://inner"],
  ["::1", { "x-forwarded-for": "198.51.100.9, 192.0.2.1:4711,10.0.0.2" }, "192.0.2.1 http://inner"],
  ["::1", { "x-forwarded-for": "[2001:DB8:0::1]:4711, fd00::2" }, "2001:db8::1 http://inner"],
  ["::1", { "x-forwarded-for": "192.0.2.1, unknown, ::ffff:10.0.0.2" }, "10.0.0.2 http://inner"],
  ["::1", { "x-forwarded-proto": "https, http", "x-forwarded-host": "a/b" }, "::1 http://inner"],
])("from %j, %j gives %j", async (peer, headers, seen) => {
  const handler = withTrustedProxies(echo, ["10.0.0.0/8", "::1", "fd00::/8"]);
  const reply = await handler({ headers: { host: "inner", ...headers }, secure: false, peerAddress: () => peer });
  expect(reply.body).toBe(seen);
});

test("the setting is a list or text with commas, and holds only addresses", () => {
  expect(resolveConfig({ trustedProxies: "10.0.0.0/8, ::1" }).trustedProxies).toEqual(["10.0.0.0/8", "::1"]);
  for (const wrong of ["10.0.0.0/33", "10.0.0.1/", "balancer", 7]) {
    expect(() => resolveConfig({ trustedProxies: [wrong] })).toThrow(/^trustedProxies must/);
  }
});

test.runIf(HAS_UWS)("a PROXY preamble neither sets the address nor earns trust", async () => {
  const handler = withTrustedProxies(echo, ["10.0.0.1"]);
  const options = { host: "127.0.0.1", port: 0, sharePort: false, stallTimeoutMs: 5000, onError() {} };
  const listener = await listen("uws", { ...options, handler });
  onTestFinished(() => listener.close(0));
  const fromTrustedAddress = Buffer.from("0d0a0d0a000d0a515549540a2111000c0a0000017f00000104d20050", "hex");
  const head = "GET / HTTP/1.1\r\nhost: inner\r\nx-forwarded-for: 192.0.2.1\r\nconnection: close\r\n\r\n";
  const socket = connect(listener.port, "127.0.0.1");
  socket.end(Buffer.concat([fromTrustedAddress, Buffer.from(head)]));
  expect(await text(socket)).toMatch(/\r\n127\.0\.0\.1 http:\/\/inner$/);
});
