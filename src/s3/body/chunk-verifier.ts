import { createHash, type Hash, webcrypto } from "node:crypto";
import { NO_BYTES } from "../../base/bytes.js";
import { hashHex, sameSecret } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import { ALGORITHM, EMPTY_SHA256 } from "../../base/signing.js";
import type { ChunkSigning } from "../auth/signer.js";

/** Below this, handing a chunk to another thread costs more than hashing it. */
const MIN_OFF_THREAD_BYTES = 16 * 1024;
/** Web Crypto takes its input whole. A larger chunk, which no SDK sends by default, is hashed here as it arrives. */
const MAX_OFF_THREAD_BYTES = 8 * 1024 * 1024;
const MAX_PENDING_CHUNKS = 32;
const MAX_PENDING_BYTES = 4 * 1024 * 1024;

interface PendingChunk {
  size: number;
  signature: string;
  hash: string | Promise<string>;
}

function hashOffThread(bytes: Buffer): Promise<string> {
  const hash = webcrypto.subtle.digest("SHA-256", bytes).then((digest) => Buffer.from(digest).toString("hex"));
  // An upload that fails for another reason never awaits it.
  hash.catch(() => undefined);
  return hash;
}

/** Checks the chain of signatures in an `aws-chunked` body, a bounded distance behind the reader. */
export class ChunkVerifier {
  private previous: string;
  private readonly pending: PendingChunk[] = [];
  private pendingBytes = 0;
  /** Used for every chunk: `digest` copies its input before it returns. */
  private gathered = NO_BYTES;
  private size = 0;
  private running: Hash | undefined;

  constructor(private readonly signing: ChunkSigning) {
    this.previous = signing.seed;
  }

  beginChunk(size: number): void {
    const offThread = size >= MIN_OFF_THREAD_BYTES && size <= MAX_OFF_THREAD_BYTES;
    this.running = offThread ? undefined : createHash("sha256");
    if (offThread && this.gathered.length < size) this.gathered = Buffer.allocUnsafeSlow(size);
    this.size = 0;
  }

  update(bytes: Buffer): void {
    if (this.running) this.running.update(bytes);
    else bytes.copy(this.gathered, this.size);
    this.size += bytes.length;
  }

  /** The empty chunk is the last, and waits for all before it. */
  async endChunk(signature: string): Promise<void> {
    const { size, pending } = this;
    pending.push({
      size,
      signature,
      hash: this.running?.digest("hex") ?? hashOffThread(this.gathered.subarray(0, size)),
    });
    this.pendingBytes += size;
    while (size === 0 || pending.length > MAX_PENDING_CHUNKS || this.pendingBytes > MAX_PENDING_BYTES) {
      const oldest = pending.shift();
      if (!oldest) return;
      this.pendingBytes -= oldest.size;
      this.checkLink("PAYLOAD", `${EMPTY_SHA256}\n${await oldest.hash}`, oldest.signature);
    }
  }

  /** `lines` is the trailers, each as `name:value` and a line feed. */
  checkTrailers(lines: string, signature: string): void {
    this.checkLink("TRAILER", hashHex("sha256", lines), signature);
  }

  private checkLink(kind: "PAYLOAD" | "TRAILER", hashes: string, signature: string): void {
    const { key, timestamp } = this.signing;
    const text = `${ALGORITHM}-${kind}\n${timestamp}\n${key.scope}\n${this.previous}\n${hashes}`;
    if (!sameSecret(signature, key.sign(text))) {
      throw new StoreError("SignatureDoesNotMatch", "A signature inside the body does not match.", {
        details: { StringToSign: text, SignatureProvided: signature },
      });
    }
    this.previous = signature;
  }
}
