import { createHmac } from "node:crypto";
import type { AccessKey, Accounts } from "../../access/accounts.js";
import { Tokens } from "../../access/tokens.js";
import { hashHex, sameSecret } from "../../base/digests.js";
import { StoreError } from "../../base/errors.js";
import type { HttpRequest } from "../../http/types.js";
import { CONSOLE_PATH } from "./protocol.js";

const SESSION_SECONDS = 12 * 3600;

export interface Holder {
  key: AccessKey;
  token: string;
}

/** A proof opens everything, and travels in a header. A ticket opens only the bytes of objects, in an address. */
export type Companion = "proof" | "ticket";

export function companionOf({ key, token }: Holder, kind: Companion): string {
  return createHmac("sha256", key.secret).update(`console-${kind}.${token}`).digest("base64url");
}

/**
 * Browsers do not keep cookies apart by port, so a stored page on the S3 port gets ours sent with its requests.
 * A cookie therefore counts only with its companion, which the console's origin alone holds.
 */
export class Sessions {
  private readonly tokens: Tokens;
  private readonly cookieName: string;

  constructor(accounts: Accounts) {
    this.tokens = new Tokens(accounts, "console");
    // The same on all gateways of one store, and different for a second store on the same host.
    this.cookieName = `cistern-${hashHex("sha256", accounts.rootKey.id).slice(0, 8)}`;
  }

  begin(key: AccessKey): Holder {
    return { key, token: this.tokens.issue(key, SESSION_SECONDS) };
  }

  /** With no token, it removes the cookie. */
  cookie({ secure }: HttpRequest, token?: string): string {
    const life = token ? SESSION_SECONDS : 0;
    const flags = `HttpOnly; SameSite=Strict${secure ? "; Secure" : ""}`;
    return `${this.cookieName}=${token ?? ""}; Path=${CONSOLE_PATH}; Max-Age=${life}; ${flags}`;
  }

  /** Tries every cookie of our name, since a page on another port can add its own. */
  require({ headers }: HttpRequest, kind: Companion, companion = ""): Holder {
    for (const cookie of headers.cookie?.split(/[;,] */) ?? []) {
      const [name, token = ""] = cookie.split("=");
      const key = name === this.cookieName ? this.tokens.verify(token) : undefined;
      if (key && sameSecret(companion, companionOf({ key, token }, kind))) return { key, token };
    }
    throw new StoreError("Unauthorized", "Your session has ended. Sign in again.");
  }
}
