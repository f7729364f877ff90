import { ROOT_ACCOUNT } from "../base/model.js";

export interface Account {
  name: string;
  displayName: string;
  email?: string;
}

export interface AccessKey {
  id: string;
  secret: string;
  account: Account;
}

export interface AccountSpec {
  name: string;
  displayName?: string;
  email?: string;
  keys: { id: string; secret: string }[];
}

/** Who there is, and which key is whose. */
export class Accounts {
  private readonly byName = new Map<string, Account>();
  private readonly keys = new Map<string, AccessKey>();
  readonly rootKey: AccessKey;

  constructor(rootKey: { id: string; secret: string }, others: AccountSpec[]) {
    for (const { name, displayName = name, email, keys } of [{ name: ROOT_ACCOUNT, keys: [rootKey] }, ...others]) {
      const account = { name, displayName, email };
      this.byName.set(name, account);
      for (const { id, secret } of keys) this.keys.set(id, { id, secret, account });
    }
    this.rootKey = this.keys.get(rootKey.id) as AccessKey;
  }

  findKey(id: string): AccessKey | undefined {
    return this.keys.get(id);
  }

  has(name: string): boolean {
    return this.byName.has(name);
  }

  findByEmail(email: string): Account | undefined {
    return [...this.byName.values()].find((account) => account.email?.toLowerCase() === email.toLowerCase());
  }

  /** Acts for an account on the strength of something other than a key, such as a TempURL. */
  delegate(name: string): AccessKey | undefined {
    const account = this.byName.get(name);
    return account && { id: "", secret: "", account };
  }

  /** Data can outlive its account, so any name has a description. */
  describe(name: string): Account {
    return this.byName.get(name) ?? { name, displayName: name };
  }
}
