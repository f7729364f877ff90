import http from "node:http";
import https from "node:https";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { S3Client } from "@aws-sdk/client-s3";
import { hashHex } from "../../../src/base/digests.js";
import type { HeaderMap } from "../../../src/base/model.js";
import type { BackendOptions } from "../options.js";
import type { Identity } from "./credentials.js";
import type { Route } from "./dispatcher.js";
import { fromThrown } from "./errors.js";
import { md5Header } from "./requests.js";

const MAX_SOCKETS = 1024;
const MAX_CLIENTS = 64;
/** Shorter than any backend's own idle time. */
const IDLE_SOCKET_MS = 4000;
/** A backend may be silent while it copies or joins parts. */
const PATIENCE_FOR_LONG_WORK = 12;

export interface SdkCommand<Output> {
  input: object;
  middlewareStack: unknown;
  resolveMiddleware(...parts: never[]): (...args: never[]) => Promise<{ output: Output }>;
}

export interface CallOptions {
  /** Sent as they are, where the SDK would want them parsed. */
  headers?: HeaderMap;
  long?: boolean;
  /** Changes the reply's XML before the SDK parses it. */
  rewriteReply?: (xml: string) => string;
}

/** Once for a command, however often it is then sent. */
export function prepareCommand(command: SdkCommand<unknown>, { headers, rewriteReply }: CallOptions): void {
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
  if (!rewriteReply) return;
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

/** A client of the SDK for each route. They make one attempt, and the dispatcher decides on the next. */
export class SdkClients {
  private readonly clients = new Map<string, { client: S3Client; identity: Identity }>();
  private readonly httpAgent: http.Agent;
  private readonly httpsAgent: https.Agent;

  constructor(private readonly options: BackendOptions) {
    const agent = { keepAlive: true, maxSockets: MAX_SOCKETS, timeout: IDLE_SOCKET_MS };
    this.httpAgent = new http.Agent(agent);
    this.httpsAgent = new https.Agent(agent);
  }

  async send<Output>(route: Route, command: SdkCommand<Output>, long = false): Promise<Output> {
    const name = `${route.url.href} ${route.region} ${long}`;
    let entry = this.clients.get(name);
    if (entry?.identity !== route.identity) {
      if (this.clients.size >= MAX_CLIENTS) this.clients.clear();
      entry = { client: this.create(route, long), identity: route.identity };
      this.clients.set(name, entry);
    }
    try {
      return (await entry.client.send(command as never)) as Output;
    } catch (error) {
      throw fromThrown(error);
    }
  }

  close(): void {
    this.httpAgent.destroy();
    this.httpsAgent.destroy();
  }

  private create({ url, region, identity }: Route, long: boolean): S3Client {
    const { accessKeyId, secretAccessKey, sessionToken } = identity;
    const { httpAgent, httpsAgent } = this;
    const connectionTimeout = this.options.timeoutSeconds * 1000;
    const socketTimeout = connectionTimeout * (long ? PATIENCE_FOR_LONG_WORK : 1);
    return new S3Client({
      endpoint: url.href,
      region,
      forcePathStyle: this.options.pathStyle,
      credentials: { accessKeyId, secretAccessKey, sessionToken },
      defaultsMode: "standard",
      maxAttempts: 1,
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler: { httpAgent, httpsAgent, connectionTimeout, socketTimeout },
    });
  }
}
