import type { ClientRequest, IncomingMessage } from "node:http";
import { type Body, type ByteSource, NO_BYTES, readWhole } from "../../src/base/bytes.js";
import { hasCode } from "../../src/base/errors.js";
import type { HeaderMap } from "../../src/base/model.js";
import { fromThrown, refusal, unavailable } from "./errors.js";

const MAX_ERROR_BYTES = 64 * 1024;

export interface Reply {
  status: number;
  headers: HeaderMap;
  body: Body;
}

/** One request to the backend. Only the time spent waiting for the backend counts toward the timeout. */
export class BackendExchange {
  /** The backend closed an idle connection just as we took it, so it has not seen the request. */
  lostIdleConnection = false;
  private readonly response: Promise<IncomingMessage>;
  private answered = false;
  private interrupt = (): void => {};

  constructor(
    private readonly request: ClientRequest,
    private readonly timeoutMs: number,
  ) {
    this.response = new Promise((resolve, reject) => {
      request.once("response", resolve).on("error", (error) => {
        this.lostIdleConnection = !this.answered && request.reusedSocket && hasCode(error, "ECONNRESET", "EPIPE");
        reject(error);
      });
    });
    const settle = (): void => {
      this.answered = true;
      this.interrupt();
    };
    this.response.then(settle, settle);
  }

  /** Resolves once the socket has taken the chunk. Rejects if the backend has already answered. */
  async write(chunk: Buffer): Promise<void> {
    if (!this.answered) {
      await this.watch(
        new Promise<void>((resolve) => {
          this.interrupt = resolve;
          this.request.write(chunk, () => resolve());
        }),
      );
    }
    if (!this.answered) return;
    await this.reply();
    throw unavailable("it answered before it had the body");
  }

  /** Rejects with the backend's error for any status but 2xx. */
  finish(last: Buffer = NO_BYTES): Promise<Reply> {
    this.request.end(last.length > 0 ? last : undefined);
    return this.reply();
  }

  abort(): void {
    this.request.destroy();
  }

  private async reply(): Promise<Reply> {
    const response = await this.watch(this.response);
    const status = response.statusCode ?? 0;
    const body = await this.bodyOf(response);
    if (status < 300) return { status, headers: response.headers as HeaderMap, body };
    const text = await readWhole(body, MAX_ERROR_BYTES).then(String, () => "");
    const code = /<Code>(\w+)<\/Code>/.exec(text)?.[1];
    // Ceph 16 has no name for losing a race under If-Match.
    const lostRace = code === "UnknownError" && this.request.hasHeader("if-match");
    throw refusal(status, lostRace ? "ConditionalRequestConflict" : code);
  }

  private async bodyOf(response: IncomingMessage): Promise<Body> {
    // A small reply has been parsed whole by the time its promise resolves.
    if (!response.complete) return this.stream(response);
    const whole: Buffer = response.read() ?? NO_BYTES;
    response.resume();
    return whole;
  }

  private stream(response: IncomingMessage): ByteSource {
    let wake = (): void => {};
    for (const event of ["readable", "end", "close", "error"]) response.on(event, () => wake());
    return {
      read: async () => {
        for (;;) {
          const chunk: Buffer | null = response.read();
          if (chunk) return chunk;
          if (response.complete) return undefined;
          if (response.destroyed) throw unavailable("its reply broke off");
          await this.watch(
            new Promise<void>((resolve) => {
              wake = resolve;
            }),
          );
        }
      },
      close() {
        // An unread reply would hold its socket for ever.
        if (!response.complete) response.destroy();
        else while (response.read() !== null);
      },
    };
  }

  private async watch<Result>(waiting: Promise<Result>): Promise<Result> {
    const timer = setTimeout(() => this.request.destroy(unavailable("it stalled")), this.timeoutMs);
    try {
      return await waiting;
    } catch (error) {
      throw fromThrown(error);
    } finally {
      clearTimeout(timer);
    }
  }
}
