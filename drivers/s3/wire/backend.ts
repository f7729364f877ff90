import { closeBody } from "../../../src/base/bytes.js";
import { hashHex } from "../../../src/base/digests.js";
import type { Log } from "../../../src/base/log.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { SIGNED_CHUNKS } from "../../../src/base/signing.js";
import type { BackendOptions } from "../options.js";
import { ConnectionPool } from "./connections.js";
import { Dispatcher, type Errand, type Route } from "./dispatcher.js";
import { BackendError, unless } from "./errors.js";
import { BackendExchange, type Reply } from "./exchange.js";
import { md5Header, type ObjectRequest, signed } from "./requests.js";
import { resuming } from "./resuming.js";
import { type CallOptions, prepareCommand, SdkClients, type SdkCommand } from "./sdk-calls.js";
import { chunkedLength, plainSink, SignedChunks, type Sink } from "./sinks.js";

export const MAX_BACKEND_PAGE = 1000;
export const REQUESTS_AT_ONCE = 16;

type Manner = Pick<Errand, "isLastAttempt" | "wantsRefusal">;

export interface Stream {
  size: number;
  feed(sink: Sink): Promise<Reply>;
  /** For a probe, whose `feed` can run again: what it signs in place of a chunk's digest. */
  probe?: { digestOf?: (bytes: Buffer) => string };
}

/**
 * The service behind the gateway. Operations with XML go through the SDK. Reads and writes of objects are plain signed
 * requests: their cost in CPU is what limits a gateway.
 */
export class Backend {
  private readonly connections: ConnectionPool;
  private readonly clients: SdkClients;
  private readonly dispatcher: Dispatcher;
  /** For a record that does not exist: a 404 shows that the backend is up and takes our key. */
  private readonly sounding: ObjectRequest;

  constructor(
    readonly options: BackendOptions,
    log: Log,
  ) {
    this.connections = new ConnectionPool(options.timeoutSeconds * 1000);
    this.clients = new SdkClients(options);
    this.sounding = { method: "GET", bucket: options.systemBucket, key: "health" };
    this.dispatcher = new Dispatcher(options, log, async (route) =>
      closeBody((await this.exchange(this.sounding, route)).body),
    );
  }

  call<Output>(command: SdkCommand<Output>, options: CallOptions = {}): Promise<Output> {
    prepareCommand(command, options);
    const operation = command.constructor.name.replace(/Command$/, "");
    const { Bucket: bucket = "" } = command.input as { Bucket?: string };
    // A new bucket goes to the configured region, wherever the last of its name was.
    if (operation === "CreateBucket") this.dispatcher.homes.forget(bucket);
    return this.dispatcher.run({ operation, bucket }, (route) => this.clients.send(route, command, options.long));
  }

  /** The caller closes the reply's body. */
  async send(request: ObjectRequest, body?: Buffer, manner?: Manner): Promise<Reply> {
    const { method, headers } = request;
    if (method === "HEAD") return this.head(request);
    if (body && !headers?.["content-md5"])
      request = { ...request, headers: { ...headers, ...md5Header(hashHex("md5", body)) } };
    const reply = await this.dispatch(request, body, manner);
    if (method !== "GET" || Buffer.isBuffer(reply.body)) return reply;
    const query = { versionId: request.query?.versionId };
    const rest = resuming(reply, (range, failure) => {
      this.report(failure, { operation: method, bucket: request.bucket, retrying: true });
      return this.dispatch({ ...request, query, headers: range });
    });
    return { ...reply, body: rest };
  }

  /** For a request whose reply says everything in its headers. */
  async ask(request: ObjectRequest, body?: Buffer, manner?: Manner): Promise<HeaderMap> {
    const reply = await this.send(request, body, manner);
    closeBody(reply.body);
    return reply.headers;
  }

  /** A body that is read once. The backend is asked first whether it wants it, and until then the request can be repeated. */
  stream(request: ObjectRequest, { size, feed, probe }: Stream): Promise<Reply> {
    const isChunked = request.payloadHash === SIGNED_CHUNKS;
    const headers = isChunked ? { ...request.headers, "x-amz-decoded-content-length": String(size) } : request.headers;
    const errand: Errand = { operation: request.method, bucket: request.bucket, wantsRefusal: probe !== undefined };
    return this.dispatcher.run(errand, async (route) => {
      const head = signed({ ...request, headers }, route, this.options.pathStyle);
      head.headers["content-length"] = String(isChunked ? chunkedLength(size) : size);
      head.headers.expect = "100-continue";
      const exchange = new BackendExchange(this.connections, head);
      try {
        await exchange.begin();
        errand.isLastAttempt = !probe;
        return await feed(
          isChunked ? new SignedChunks(exchange, head, route, probe?.digestOf) : plainSink(exchange, size),
        );
      } catch (error) {
        exchange.abort();
        throw error;
      }
    });
  }

  /** Rejects unless the backend is up and takes our key. */
  async sound(): Promise<void> {
    await unless(["NoSuchKey", "NoSuchBucket"], this.ask(this.sounding));
  }

  /** Logs a failure that shows only after a request's reply. */
  report(failure: BackendError, fields: object): void {
    this.dispatcher.failures.write(failure, fields);
  }

  close(): void {
    this.dispatcher.close();
    this.connections.close();
    this.clients.close();
  }

  /** A HEAD's reply has no code, so a refused or expired key looks like the client's fault until a GET has said. */
  private async head(request: ObjectRequest): Promise<Reply> {
    try {
      return await this.dispatch(request);
    } catch (error) {
      if (!(error instanceof BackendError) || ![400, 403].includes(error.answer?.status ?? 0)) throw error;
      await this.sound();
      if (!this.options.credentials) throw error;
      return this.dispatch(request);
    }
  }

  private dispatch(request: ObjectRequest, body?: Buffer, manner?: Manner): Promise<Reply> {
    const errand = { operation: request.method, bucket: request.bucket, ...manner };
    return this.dispatcher.run(errand, (route) => this.exchange(request, route, body));
  }

  private exchange(request: ObjectRequest, route: Route, body?: Buffer): Promise<Reply> {
    const head = signed(request, route, this.options.pathStyle);
    if (body) head.headers["content-length"] = String(body.length);
    return new BackendExchange(this.connections, head).finish(body);
  }
}
