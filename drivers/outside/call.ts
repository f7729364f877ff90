import { MessageChannel, type MessagePort } from "node:worker_threads";
import { type ByteSource, NO_BYTES, toSource } from "../../src/base/bytes.js";
import { type ErrorCode, isErrorCode, StoreError } from "../../src/base/errors.js";
import {
  type Answer,
  asBuffer,
  type CallMessage,
  type CallRequest,
  type Method,
  type OutsideLink,
  sendChunk,
} from "./protocol.js";

const CODE_FOR_STATUS: Record<number, ErrorCode> = {
  400: "InvalidRequest",
  403: "AccessDenied",
  405: "MethodNotAllowed",
  412: "PreconditionFailed",
  416: "InvalidRange",
  501: "NotImplemented",
  503: "ServiceUnavailable",
  507: "InsufficientStorage",
};
const OBJECT_METHODS: Method[] = ["file_read", "file_copy", "file_delete"];

/** The reason goes to the log, never to a client. */
export function moduleFault(reason: string): StoreError {
  return new StoreError("InternalError", undefined, { cause: new Error(`The driver module failed. ${reason}`) });
}

/** Walks into a body of unknown shape. */
export function pick(body: unknown, ...path: string[]): unknown {
  return path.reduce((value, name) => (value as Record<string, unknown> | null | undefined)?.[name], body);
}

/** An element without text is `{}`. */
export function textAt(body: unknown, ...path: string[]): string {
  const value = pick(body, ...path);
  return value === undefined || typeof value === "object" ? "" : String(value);
}

function toError(method: Method, { code: status, body }: Answer): StoreError {
  const name = textAt(body, "Error", "Code");
  const message = textAt(body, "Error", "Message") || undefined;
  if (isErrorCode(name)) return new StoreError(name, message);
  if (status === 404) return new StoreError(OBJECT_METHODS.includes(method) ? "NoSuchKey" : "NoSuchBucket");
  if (status === 409 && method === "container_delete") return new StoreError("BucketNotEmpty");
  const code = CODE_FOR_STATUS[status];
  return code ? new StoreError(code, message) : moduleFault(`${method} answered ${status} ${name}: ${message}`);
}

/** A front thread's end of one call. As a `ByteSource` it gives the call's `response_data`. */
class Call implements ByteSource {
  private readonly port: MessagePort;
  private readonly inbox: CallMessage[] = [];
  private readonly timeoutSeconds: number;
  private closed = false;
  private pulling = false;
  private wake = (): void => {};

  constructor(
    link: OutsideLink,
    private readonly method: Method,
    args: unknown[],
  ) {
    const { port1, port2 } = new MessageChannel();
    this.timeoutSeconds = link.timeoutSeconds;
    this.port = port1;
    port1.on("message", (message: CallMessage) => {
      this.inbox.push(message);
      this.wake();
    });
    port1.on("close", () => {
      this.closed = true;
      this.wake();
    });
    link.control.postMessage({ method, args, port: port2 } satisfies CallRequest, [port2]);
  }

  async answer(upload: ByteSource): Promise<Answer> {
    for (;;) {
      const message = await this.next();
      if (message.kind === "answer") return message.answer;
      const chunk = await upload.read();
      if (chunk) sendChunk(this.port, chunk);
      else this.port.postMessage({ kind: "end" } satisfies CallMessage);
    }
  }

  async read(): Promise<Buffer | undefined> {
    if (this.pulling) this.port.postMessage({ kind: "pull" } satisfies CallMessage);
    this.pulling = true;
    const message = await this.next();
    return message.kind === "chunk" ? asBuffer(message.bytes) : undefined;
  }

  close(): void {
    this.port.close();
  }

  /** The clock runs only here, so a slow client does not count against the module. */
  private async next(): Promise<CallMessage> {
    if (this.inbox.length === 0 && !this.closed) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, this.timeoutSeconds * 1000);
        this.wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
    const message = this.inbox.shift();
    if (!message) {
      const reason = this.closed ? "has stopped" : `was silent for ${this.timeoutSeconds} s`;
      throw new StoreError("ServiceUnavailable", `The driver ${reason}.`);
    }
    if (message.kind === "fault") throw moduleFault(message.reason);
    if (message.kind === "unsupported") throw new StoreError("NotImplemented", `The driver has no ${this.method}.`);
    return message;
  }
}

/** Resolves with a successful answer. The caller closes `data`. */
export async function openCall(
  link: OutsideLink,
  method: Method,
  args: unknown[],
  upload = toSource(NO_BYTES),
): Promise<Answer & { data: ByteSource }> {
  const data = new Call(link, method, args);
  try {
    const answer = await data.answer(upload);
    if (!(answer.code >= 200 && answer.code < 300) || pick(answer.body, "Error")) throw toError(method, answer);
    return { ...answer, data };
  } catch (error) {
    data.close();
    throw error;
  }
}

export async function call(link: OutsideLink, method: Method, args: unknown[], upload?: ByteSource): Promise<Answer> {
  const answer = await openCall(link, method, args, upload);
  answer.data.close();
  return answer;
}
