import { createHmac } from "node:crypto";
import { sameSecret } from "../base/digests.js";
import type { HeaderMap } from "../base/model.js";
import type { AccessKey, Accounts } from "./accounts.js";

export const TOKEN_SECONDS = 24 * 3600;
const MAX_REMEMBERED = 4096;

export const tokenIn = (headers: HeaderMap): string | undefined =>
  headers["x-auth-token"] ?? headers["x-storage-token"];

function mint(key: AccessKey, purpose: string, expires: number): string {
  const claim = `${purpose}.${Buffer.from(key.id).toString("base64url")}.${expires}`;
  return `${claim}.${createHmac("sha256", key.secret).update(claim).digest("base64url")}`;
}

/** Tokens are signed with their key's secret and not stored: every gateway knows them, and they end with the key. */
export class Tokens {
  private readonly verified = new Map<string, { key: AccessKey; expires: number }>();

  constructor(
    private readonly accounts: Accounts,
    /** Keeps the tokens of one API from opening another. */
    private readonly purpose: string,
  ) {}

  issue(key: AccessKey, seconds = TOKEN_SECONDS): string {
    return mint(key, this.purpose, Math.floor(Date.now() / 1000) + seconds);
  }

  verify(token: string | undefined): AccessKey | undefined {
    if (token === undefined) return undefined;
    const known = this.verified.get(token);
    if (known && known.expires * 1000 > Date.now() && this.accounts.findKey(known.key.id) === known.key)
      return known.key;

    const [, id = "", expiresText] = token.split(".", 3);
    const key = this.accounts.findKey(Buffer.from(id, "base64url").toString());
    const expires = Number(expiresText);
    if (!key || !(expires * 1000 > Date.now()) || !sameSecret(token, mint(key, this.purpose, expires)))
      return undefined;
    if (this.verified.size >= MAX_REMEMBERED) this.verified.clear();
    this.verified.set(token, { key, expires });
    return key;
  }
}
