import { CONSOLE_PATH, PROOF_HEADER, STATUS_HEADER } from "../../admin/console/protocol.js";

/** Local storage, unlike a cookie, belongs to one port. */
export const PROOF_ITEM = "cistern-proof";

/** Sends "ended" when the server no longer knows the session. */
export const sessionEvents = new EventTarget();

interface Outgoing {
  method?: string;
  query?: Record<string, string | undefined>;
  headers?: Record<string, string>;
  body?: XMLHttpRequestBodyInit;
  signal?: AbortSignal;
  onProgress?(bytesSent: number): void;
}

export interface Incoming {
  status: number;
  headers: Record<string, string>;
  body: Blob;
}

export function failure(name: string, message: string): Error {
  return Object.assign(new Error(message), { name });
}

export function addressOf(route: string, query: Outgoing["query"] = {}): string {
  const given = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined);
  return `${CONSOLE_PATH}/${route}?${new URLSearchParams(given)}`;
}

function incomingOf(request: XMLHttpRequest): Incoming {
  const lines = request.getAllResponseHeaders().split("\r\n").filter(Boolean);
  const headers = Object.fromEntries(lines.map((line) => line.split(/: (.*)/s, 2) as [string, string]));
  return { status: Number(headers[STATUS_HEADER] ?? request.status), headers, body: request.response ?? new Blob() };
}

/** XMLHttpRequest, because fetch does not tell how far an upload is. */
export function send(route: string, outgoing: Outgoing = {}): Promise<Incoming> {
  const { method = "GET", query, headers, body, signal, onProgress } = outgoing;
  const request = new XMLHttpRequest();
  const abort = (): void => request.abort();
  const proof = localStorage.getItem(PROOF_ITEM);
  return new Promise<Incoming>((resolve, reject) => {
    signal?.throwIfAborted();
    if (proof === null && route !== "session") throw failure("Unauthorized", "The session had ended.");
    signal?.addEventListener("abort", abort);
    request.open(method, addressOf(route, query));
    request.responseType = "blob";
    for (const [name, value] of Object.entries({ ...headers, [PROOF_HEADER]: proof ?? "none" }))
      request.setRequestHeader(name, value);
    if (onProgress) request.upload.onprogress = ({ loaded }) => onProgress(loaded);
    request.onabort = () => reject(signal?.reason);
    // The SDK tries a request again after an error of this name.
    request.onerror = () => reject(failure("TimeoutError", "The server could not be reached."));
    request.onload = () => {
      if (request.status === 401 && proof !== null && proof === localStorage.getItem(PROOF_ITEM)) {
        localStorage.removeItem(PROOF_ITEM);
        sessionEvents.dispatchEvent(new Event("ended"));
      }
      resolve(incomingOf(request));
    };
    request.send(body);
  }).finally(() => signal?.removeEventListener("abort", abort));
}

/** Throws for a refusal, which is JSON from the admin API and plain text from the CDN's or a balancer. */
export async function requireSuccess({ status, headers, body }: Incoming): Promise<void> {
  if (status < 300) return;
  const text = await body.text();
  const type = headers["content-type"] ?? "";
  if (type.startsWith("application/json")) {
    const { code, message }: { code: string; message: string } = JSON.parse(text);
    throw failure(code, message);
  }
  throw failure("Refused", (type.startsWith("text/plain") && text.trim()) || `The server answered ${status}.`);
}

export async function sendForJson<Reply>(route: string, outgoing?: Outgoing): Promise<Reply> {
  const incoming = await send(route, outgoing);
  await requireSuccess(incoming);
  return JSON.parse(await incoming.body.text());
}
