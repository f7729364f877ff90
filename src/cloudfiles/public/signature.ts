import { createHmac, timingSafeEqual } from "node:crypto";
import type { AccessKey } from "../../access/accounts.js";
import { hasCode } from "../../base/errors.js";
import type { HeaderMap } from "../../base/model.js";
import { type Address, findContainer } from "../../store/containers.js";
import type { Store } from "../../store/store.js";
import { accountMetadata } from "../metadata.js";

const DIGESTS_BY_BYTES = new Map([
  [20, "sha1"],
  [32, "sha256"],
  [64, "sha512"],
]);
const KEY_NAMES = ["temp-url-key", "temp-url-key-2"];

/** What a signature lets its bearer act as. */
export interface Grant {
  key: AccessKey;
  /** A container's key signed, so nothing outside that container may be reached. */
  containerOnly: boolean;
}

interface Signature {
  digest: string;
  bytes: Buffer;
}

/** Hex, or a digest's name, a colon and base64 in either alphabet. */
function parseSignature(text: string): Signature | undefined {
  const [, hex, named, base64 = ""] = /^(?:((?:[\da-f]{2})+)|(\w+):([\w+/-]+)={0,2})$/.exec(text) ?? [];
  const bytes = hex ? Buffer.from(hex, "hex") : Buffer.from(base64, "base64");
  const digest = DIGESTS_BY_BYTES.get(bytes.length);
  return digest && (hex || named === digest) ? { digest, bytes } : undefined;
}

function isSignedBy(metadata: HeaderMap | undefined, { digest, bytes }: Signature, messages: string[]): boolean {
  return KEY_NAMES.some((name) => {
    const key = Buffer.from(metadata?.[name] ?? "", "latin1");
    const matches = (message: string): boolean =>
      timingSafeEqual(createHmac(digest, key).update(message).digest(), bytes);
    return key.length > 0 && messages.some(matches);
  });
}

async function containerMetadata(store: Store, { account, container }: Address): Promise<HeaderMap | undefined> {
  try {
    return (await findContainer(store, account, container)).settings.metadata;
  } catch (error) {
    if (hasCode(error, "NoSuchBucket")) return undefined;
    throw error;
  }
}

/** Undefined unless a key of the account or of the container signed one of `messages`. */
export async function grantFor(
  store: Store,
  address: Address,
  signatureText: string,
  messages: string[],
): Promise<Grant | undefined> {
  const signature = parseSignature(signatureText);
  const key = store.accounts.delegate(address.account);
  if (!signature || !key || address.container === "") return undefined;
  if (isSignedBy(await accountMetadata(store, address.account), signature, messages))
    return { key, containerOnly: false };
  if (isSignedBy(await containerMetadata(store, address), signature, messages)) return { key, containerOnly: true };
  return undefined;
}
