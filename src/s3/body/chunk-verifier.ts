import { createHash } from "node:crypto";
import { hashHex, sameSecret } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import { chunkStringToSign } from "../../base/signing.js";
import type { ChunkSigning } from "../auth/signer.js";

/** Checks the chain of signatures in an `aws-chunked` body. Handing a chunk to another thread costs more than its hash. */
export class ChunkVerifier {
  private previous: string;
  private running = createHash("sha256");

  constructor(private readonly signing: ChunkSigning) {
    this.previous = signing.seed;
  }

  update(bytes: Buffer): void {
    this.running.update(bytes);
  }

  endChunk(signature: string): void {
    this.checkLink("PAYLOAD", this.running.digest("hex"), signature);
    this.running = createHash("sha256");
  }

  /** `lines` is the trailers, each as `name:value` and a line feed. */
  checkTrailers(lines: string, signature: string): void {
    this.checkLink("TRAILER", hashHex("sha256", lines), signature);
  }

  private checkLink(kind: "PAYLOAD" | "TRAILER", sha256: string, signature: string): void {
    const text = chunkStringToSign(this.signing, this.previous, kind, sha256);
    if (!sameSecret(signature, this.signing.key.sign(text))) {
      throw new StoreError("SignatureDoesNotMatch", "A signature inside the body does not match.", {
        details: { StringToSign: text, SignatureProvided: signature },
      });
    }
    this.previous = signature;
  }
}
