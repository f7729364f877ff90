import { sameSecret } from "../base/digests.js";
import { ROOT_ACCOUNT } from "../base/model.js";
import type { KeyLimits } from "./key-limits.js";
import type { Account, Entries, Registry } from "./registry.js";

export type { Account };

export interface AccessKey {
  id: string;
  secret: string;
  account: Account;
  limits?: KeyLimits;
}

export interface AccountSpec {
  name: string;
  displayName?: string;
  email?: string;
  keys: { id: string; secret: string }[];
}

interface Directory {
  accounts: Map<string, Account>;
  keys: Map<string, AccessKey>;
}

export const isAdministrator = ({ account, limits }: AccessKey): boolean => account.name === ROOT_ACCOUNT && !limits;

/** Who there is, and which key is whose: first from the configuration, then from the registry. */
export class Accounts {
  readonly configured: Directory = { accounts: new Map(), keys: new Map() };
  readonly rootKey: AccessKey;
  private merged = this.configured;
  private mergedFrom: Entries | undefined;

  constructor(
    rootKey: { id: string; secret: string },
    others: AccountSpec[],
    private readonly registry?: Registry,
  ) {
    for (const { name, displayName = name, email, keys } of [{ name: ROOT_ACCOUNT, keys: [rootKey] }, ...others]) {
      const account = { name, displayName, email };
      this.configured.accounts.set(name, account);
      for (const { id, secret } of keys) this.configured.keys.set(id, { id, secret, account });
    }
    this.rootKey = this.configured.keys.get(rootKey.id) as AccessKey;
  }

  /** Throws `ServiceUnavailable` where the answer would rest on a registry that is long out of date. */
  findKey(id: string): AccessKey | undefined {
    const configured = this.configured.keys.get(id);
    if (configured) return configured;
    this.registry?.requireFresh();
    return this.directory().keys.get(id);
  }

  /** The account's key that has this secret. Throws like `findKey`. */
  findKeyBySecret(account: string, secret: string): AccessKey | undefined {
    const among = ({ keys }: Directory): AccessKey | undefined =>
      [...keys.values()].find((key) => key.account.name === account && sameSecret(secret, key.secret));
    const configured = among(this.configured);
    if (configured) return configured;
    this.registry?.requireFresh();
    return among(this.directory());
  }

  all(): Account[] {
    return [...this.directory().accounts.values()];
  }

  has(name: string): boolean {
    return this.find(name) !== undefined;
  }

  findByEmail(email: string): Account | undefined {
    return this.all().find((account) => account.email?.toLowerCase() === email.toLowerCase());
  }

  /** Acts for an account on the strength of something other than a key, such as a TempURL. */
  delegate(name: string): AccessKey | undefined {
    const account = this.find(name);
    return account && { id: "", secret: "", account };
  }

  /** Data can outlive its account, so any name has a description. */
  describe(name: string): Account {
    return this.find(name) ?? { name, displayName: name };
  }

  private find(name: string): Account | undefined {
    return this.configured.accounts.get(name) ?? this.directory().accounts.get(name);
  }

  private directory(): Directory {
    const entries = this.registry?.current();
    if (!entries || entries === this.mergedFrom) return this.merged;
    const accounts = new Map(this.configured.accounts);
    for (const account of entries.accounts) if (!accounts.has(account.name)) accounts.set(account.name, account);
    const keys = new Map<string, AccessKey>();
    for (const { id, secret, limits, account: name } of entries.keys) {
      const account = accounts.get(name);
      if (account) keys.set(id, { id, secret, account, limits });
    }
    this.merged = { accounts, keys };
    this.mergedFrom = entries;
    return this.merged;
  }
}
