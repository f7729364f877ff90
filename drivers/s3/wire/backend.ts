import http from "node:http";
import https from "node:https";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { S3Client } from "@aws-sdk/client-s3";
import { closeBody } from "../../../src/base/bytes.js";
import { hashHex, hexToBase64 } from "../../../src/base/digests.js";
import { encodePath } from "../../../src/base/escapes.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { canonicalQuery, signatureHeaders } from "../../../src/base/signing.js";
import type { S3Options } from "../options.js";
import { ConnectionPool } from "./connections.js";
import { fromThrown } from "./errors.js";
import { BackendExchange, type Reply } from "./exchange.js";

export const MAX_BACKEND_PAGE = 1000;
export const REQUESTS_AT_ONCE = 16;
const MAX_SOCKETS = 1024;
/** Shorter than any backend's own idle time. */
const IDLE_SOCKET_MS = 4000;
/** A backend may be silent while it copies or joins parts. */
const PATIENCE_FOR_LONG_WORK = 12;

export interface ObjectRequest {
  method: "GET" | "HEAD" | "PUT" | "DELETE";
  bucket: string;
  key: string;
  query?: Record<string, string | undefined>;
  headers?: HeaderMap;
}

interface SdkCommand<Output> {
  middlewareStack: unknown;
  resolveMiddleware(...parts: never[]): (...args: never[]) => Promise<{ output: Output }>;
}

interface CallOptions {
  /** Sent as they are, where the SDK would want them parsed. */
  headers?: HeaderMap;
  long?: boolean;
  /** Changes the reply's XML before the SDK parses it. */
  rewriteReply?: (xml: string) => string;
}

export const md5Header = (hex: string | undefined): HeaderMap => ({ "content-md5": hexToBase64(hex) });

/**
 * The service behind the gateway. Operations with XML go through the SDK. Reads and writes of objects are plain signed
 * requests: their cost in CPU is what limits a gateway.
 */
export class Backend {
  private readonly url: URL;
  private readonly connections: ConnectionPool;
  private readonly agent: http.Agent;
  private readonly clients: Record<"short" | "long", S3Client>;

  constructor(readonly options: Required<S3Options>) {
    this.url = new URL(options.endpoint);
    const secure = this.url.protocol === "https:";
    const timeoutMs = options.timeoutSeconds * 1000;
    this.connections = new ConnectionPool(Number(this.url.port) || (secure ? 443 : 80), secure, timeoutMs);
    this.agent = new (secure ? https : http).Agent({
      keepAlive: true,
      maxSockets: MAX_SOCKETS,
      timeout: IDLE_SOCKET_MS,
    });
    this.clients = { short: this.createClient(timeoutMs), long: this.createClient(timeoutMs * PATIENCE_FOR_LONG_WORK) };
  }

  async call<Output>(command: SdkCommand<Output>, { headers, long, rewriteReply }: CallOptions = {}): Promise<Output> {
    const stack = command.middlewareStack as S3Client["middlewareStack"];
    stack.add(
      (next) => (args) => {
        const request = args.request as { headers: HeaderMap; method: string; body?: unknown };
        // Older backends want this digest on a configuration, and know none of the SDK's.
        const digest = request.method === "PUT" && typeof request.body === "string" && hashHex("md5", request.body);
        Object.assign(request.headers, headers, digest && md5Header(digest));
        return next(args);
      },
      { step: "build", priority: "high" },
    );
    if (rewriteReply) {
      stack.add(
        (next) => async (args) => {
          const result = await next(args);
          const response = result.response as { body: Readable | Buffer };
          response.body = Buffer.from(rewriteReply(await text(response.body as Readable)));
          return result;
        },
        { step: "deserialize", priority: "low" },
      );
    }
    try {
      return (await this.clients[long ? "long" : "short"].send(command as never)) as Output;
    } catch (error) {
      throw fromThrown(error);
    }
  }

  open({ method, bucket, key, query, headers = {} }: ObjectRequest, length?: number): BackendExchange {
    const { options, url } = this;
    const subdomain = options.pathStyle ? "" : `${bucket}.`;
    const host = subdomain + url.host;
    const path = `${url.pathname.replace(/\/$/, "")}${options.pathStyle ? `/${bucket}` : ""}/${encodePath(key)}`;
    const search = query
      ? canonicalQuery(Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined))
      : "";
    const credentials = { id: options.key, secret: options.secret };
    const signed = signatureHeaders({
      method,
      host,
      path,
      query: search,
      headers,
      key: credentials,
      region: options.region,
    });
    signed.host = host;
    if (length !== undefined) signed["content-length"] = String(length);
    const hostname = subdomain + url.hostname.replace(/^\[|\]$/g, "");
    return new BackendExchange(this.connections, hostname, {
      method,
      target: search ? `${path}?${search}` : path,
      headers: signed,
    });
  }

  /** The caller closes the reply's body. */
  async send(request: ObjectRequest, body?: Buffer): Promise<Reply> {
    const exchange = this.open(request, body?.length);
    try {
      return await exchange.finish(body);
    } catch (error) {
      if (!exchange.lostIdleConnection) throw error;
      return this.send(request, body);
    }
  }

  /** For a request whose reply says everything in its headers. */
  async ask(request: ObjectRequest, body?: Buffer): Promise<HeaderMap> {
    const reply = await this.send(request, body);
    closeBody(reply.body);
    return reply.headers;
  }

  close(): void {
    this.connections.close();
    this.agent.destroy();
  }

  private createClient(socketTimeout: number): S3Client {
    const { endpoint, region, key, secret, pathStyle, timeoutSeconds } = this.options;
    const { agent } = this;
    return new S3Client({
      endpoint,
      region,
      forcePathStyle: pathStyle,
      credentials: { accessKeyId: key, secretAccessKey: secret },
      defaultsMode: "standard",
      // Our own clients retry, and should hear of SlowDown.
      maxAttempts: 1,
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler: {
        httpAgent: agent,
        httpsAgent: agent as https.Agent,
        connectionTimeout: timeoutSeconds * 1000,
        socketTimeout,
      },
    });
  }
}
