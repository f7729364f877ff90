// A proxy that reads HTTP, and so can make the backend behind it act like another. It listens on loopback.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { canonicalQuery, signatureHeaders } from "../../dist/src/base/signing.js";

export interface Answer {
  status: number;
  headers: Record<string, any>;
  body: Buffer;
  /** Close the connection after so many bytes of the body. */
  cutAt?: number;
}

export interface Call {
  method: string;
  path: string;
  /** Both from the path. The key is still escaped. */
  bucket: string;
  key: string;
  query: URLSearchParams;
  headers: Record<string, any>;
  /** As it is on the wire. */
  body(): Promise<Buffer>;
  /** Sends the request on as it came, with another body if one is given. */
  pass(body?: Buffer): Promise<Answer>;
  /** Sends it on under a new signature, which does not cover the body. An undefined header is left out. */
  resend(changes?: { headers?: object; body?: Buffer; path?: string }): Promise<Answer>;
}

/** Undefined passes the request on, and "drop" closes its connection. */
export type Quirk = (call: Call) => Answer | "drop" | undefined | Promise<Answer | "drop" | undefined>;

export function failure(status: number, code: string, headers = {}, more = ""): Answer {
  const body = Buffer.from(`<Error><Code>${code}</Code><Message>Refused</Message>${more}</Error>`);
  return { status, headers: { "content-type": "application/xml", ...headers, "content-length": body.length }, body };
}

export const withBody = (answer: Answer, text: string): Answer => ({
  ...answer,
  headers: { ...answer.headers, "content-length": Buffer.byteLength(text) },
  body: Buffer.from(text),
});

export const isChunked = (call: Call) => call.headers["x-amz-content-sha256"]?.startsWith("STREAMING-");

/** The request's body without the framing of signed chunks. */
export async function contentOf(call: Call) {
  const framed = await call.body();
  if (!isChunked(call)) return framed;
  const chunks: Buffer[] = [];
  for (let at = 0; at < framed.length; ) {
    const start = framed.indexOf("\r\n", at) + 2;
    const length = Number.parseInt(framed.toString("latin1", at, start), 16);
    chunks.push(framed.subarray(start, start + length));
    at = start + length + 2;
  }
  return Buffer.concat(chunks);
}

const SIGNATURE_HEADERS = /^(host|authorization|content-length|x-amz-(date|content-sha256|decoded-.*|security-token))$/;

export async function startStandIn(backend: { endpoint: string; key: string; secret: string }, tls?: object) {
  const { host, hostname, port } = new URL(backend.endpoint);
  const agent = new http.Agent({ keepAlive: true, timeout: 2000 });

  async function forward(method: string, path: string, given: object, body: Buffer): Promise<Answer> {
    const { expect: _, connection: _connection, ...headers } = given as any;
    const request = http.request({ hostname, port, agent, method, path, headers }).on("error", () => {});
    const [reply] = await once(request.end(body), "response");
    const { connection: _kept, "transfer-encoding": _chunks, ...kept } = reply.headers;
    const bytes = await buffer(reply);
    if (method !== "HEAD" && reply.statusCode !== 204) kept["content-length"] = bytes.length;
    return { status: reply.statusCode, headers: kept, body: bytes };
  }

  function callOf(request: http.IncomingMessage, response: http.ServerResponse): Call {
    const { method = "", url = "", headers } = request;
    const [path, search] = url.split("?");
    const query = new URLSearchParams(search);
    let reading: Promise<Buffer> | undefined;
    const call: Call = {
      method,
      path,
      bucket: path.split("/")[1],
      key: path.split("/").slice(2).join("/"),
      query,
      headers,
      body() {
        if (!reading && headers.expect) response.writeContinue();
        reading ??= buffer(request);
        return reading;
      },
      pass: async (body) => forward(method, url, headers, body ?? (await call.body())),
      async resend(changes = {}) {
        const body = changes.body ?? (await contentOf(call));
        const { expect: _, connection: _connection, ...all } = { ...headers, ...changes.headers } as any;
        const kept = Object.entries(all).filter(
          ([name, value]) => value !== undefined && !SIGNATURE_HEADERS.test(name),
        );
        const target = { path: changes.path ?? path, query: canonicalQuery([...query]) };
        const key = { id: backend.key, secret: backend.secret };
        const signed = signatureHeaders({ method, host, ...target, headers: Object.fromEntries(kept), key });
        const length = method === "PUT" || method === "POST" ? { "content-length": body.length } : {};
        return forward(method, target.path + (search ? `?${search}` : ""), { ...signed, host, ...length }, body);
      },
    };
    return call;
  }

  async function serve(request: http.IncomingMessage, response: http.ServerResponse) {
    const call = callOf(request, response);
    const answer = await (async () => (await standIn.quirk?.(call)) ?? call.pass())().catch(() => "drop" as const);
    if (answer === "drop") return void request.socket.destroy();
    response.writeHead(answer.status, answer.headers);
    if (answer.cutAt === undefined) response.end(answer.body);
    else response.write(answer.body.subarray(0, answer.cutAt), () => request.socket.end());
  }

  const server = (tls ? https.createServer(tls, serve) : http.createServer(serve)).on("checkContinue", serve);
  server.keepAliveTimeout = 60_000;
  const listen = (at: number) => once(server.listen(at, "127.0.0.1"), "listening");
  await listen(0);
  const { port: ownPort } = server.address() as { port: number };
  const standIn = {
    quirk: undefined as Quirk | undefined,
    port: ownPort,
    endpoint: `http://127.0.0.1:${ownPort}`,
    reopen: () => listen(ownPort),
    async close() {
      server.close();
      server.closeAllConnections();
      agent.destroy();
    },
  };
  return standIn;
}
