import { type ByteSource, closeBody, toSource } from "../../../src/base/bytes.js";
import type { HeaderMap } from "../../../src/base/model.js";
import { BackendError } from "./errors.js";
import type { Reply } from "./exchange.js";

const MAX_RESUMPTIONS = 4;

/** A download that breaks off goes on from where it was, if the backend still has the same bytes. */
export function resuming(
  { headers, body }: Reply,
  askAgain: (headers: HeaderMap, failure: BackendError) => Promise<Reply>,
): ByteSource {
  let source = toSource(body);
  let position = Number(/^bytes (\d+)-/.exec(headers["content-range"] ?? "")?.[1] ?? 0);
  const last = position + Number(headers["content-length"]) - 1;
  let resumptions = 0;
  let isClosed = false;

  async function resume(failure: unknown): Promise<void> {
    const isWorthIt = failure instanceof BackendError && failure.trouble !== "lasting" && headers.etag;
    if (!isWorthIt || isClosed || resumptions++ === MAX_RESUMPTIONS) throw failure;
    source.close();
    const rest = await askAgain({ range: `bytes=${position}-${last}` }, failure).catch(() => Promise.reject(failure));
    const fits = rest.headers["content-range"]?.startsWith(`bytes ${position}-${last}/`);
    if (isClosed || !fits || rest.headers.etag !== headers.etag) {
      closeBody(rest.body);
      throw failure;
    }
    source = toSource(rest.body);
  }

  return {
    async read() {
      for (;;) {
        try {
          const chunk = await source.read();
          position += chunk?.length ?? 0;
          return chunk;
        } catch (failure) {
          await resume(failure);
        }
      }
    },
    close() {
      isClosed = true;
      source.close();
    },
  };
}
