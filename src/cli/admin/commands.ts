import type { Account } from "../../access/accounts.js";
import type { Usage } from "../../base/model.js";
import { readBytes } from "../../base/quantities.js";
import type { Quota } from "../../base/quotas.js";
import { type Command, UsageError } from "../command.js";
import { adminCommand } from "./admin-command.js";
import { table } from "./table.js";

interface Key {
  id: string;
  account: string;
  readOnly: boolean;
  buckets?: string[];
  created?: string;
}

const BUCKET_FLAG = { value: "NAME", help: "one bucket, instead of the whole account" };

function parseSize(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const size = readBytes(text);
  if (!Number.isSafeInteger(size)) throw new UsageError("--bytes must be a size such as 1000000, 50GB or 1.5TiB");
  return size;
}

function parseCount(text: string | undefined): number | undefined {
  if (text !== undefined && !/^\d+$/.test(text)) throw new UsageError("--objects must be a whole number");
  return text === undefined ? undefined : Number(text);
}

export const ADMIN_COMMANDS: Record<string, Command> = {
  "account create": adminCommand<Account>({
    summary: "add an account, with no keys yet",
    operands: ["NAME"],
    flags: {
      "display-name": { value: "TEXT", help: "shown as the owner in S3" },
      email: { value: "ADDRESS", help: "lets an ACL name the account" },
    },
    request: (flags, { operands: [name] }) => ({
      method: "POST",
      path: "/api/accounts",
      fields: { name, displayName: flags["display-name"], email: flags.email },
    }),
    show: ({ name }) => `Created the account ${name}. Give it a key with: cistern key create ${name}`,
  }),
  "account list": adminCommand<{ accounts: (Account & { configured: boolean })[] }>({
    summary: "list the accounts",
    request: () => ({ method: "GET", path: "/api/accounts" }),
    show: ({ accounts }) =>
      table([
        ["NAME", "DISPLAY NAME", "EMAIL", "FROM"],
        ...accounts.map(({ name, displayName, email, configured }) => [
          name,
          displayName,
          email,
          configured ? "configuration" : "admin API",
        ]),
      ]),
  }),
  "account remove": adminCommand<Account>({
    summary: "remove an account that has no buckets, with its keys and quotas",
    operands: ["NAME"],
    request: (_, { operands: [name] }) => ({ method: "DELETE", path: "/api/accounts", fields: { name } }),
    show: ({ name }) => `Removed the account ${name}.`,
  }),
  "key create": adminCommand<Key & { secret: string }>({
    summary: "add an access key and show its secret, once",
    operands: ["ACCOUNT"],
    flags: {
      "read-only": { help: "the key changes nothing" },
      buckets: { value: "A,B", help: "the key reaches only these buckets" },
    },
    request: (flags, { switches, operands: [account] }) => ({
      method: "POST",
      path: "/api/keys",
      fields: { account, readOnly: switches.has("read-only"), buckets: flags.buckets?.split(",") },
    }),
    show: ({ id, secret }) =>
      `${table([
        ["Access key", id],
        ["Secret key", secret],
      ])}\n\nThe secret is not shown again.`,
  }),
  "key list": adminCommand<{ keys: Key[] }>({
    summary: "list the access keys",
    flags: { account: { value: "NAME", help: "only this account's" } },
    request: ({ account }) => ({ method: "GET", path: "/api/keys", fields: { account } }),
    show: ({ keys }) =>
      table([
        ["ID", "ACCOUNT", "ACCESS", "BUCKETS", "CREATED"],
        ...keys.map(({ id, account, readOnly, buckets, created }) => [
          id,
          account,
          readOnly ? "read" : "read, write",
          buckets?.join(",") ?? "(all)",
          created ?? "(configuration)",
        ]),
      ]),
  }),
  "key revoke": adminCommand<Key>({
    summary: "end a key, with its tokens and presigned URLs",
    operands: ["ID"],
    request: (_, { operands: [id] }) => ({ method: "DELETE", path: "/api/keys", fields: { id } }),
    show: ({ id }) => `Revoked the key ${id}.`,
  }),
  "quota set": adminCommand<Quota>({
    summary: "set or replace a quota",
    operands: ["ACCOUNT"],
    flags: {
      bucket: BUCKET_FLAG,
      bytes: { value: "SIZE", help: "such as 1000000, 50GB or 50GiB" },
      objects: { value: "N", help: "the most objects" },
    },
    request: ({ bucket, bytes, objects }, { operands: [account] }) => ({
      method: "PUT",
      path: "/api/quotas",
      fields: { account, bucket, bytes: parseSize(bytes), objects: parseCount(objects) },
    }),
    show: ({ bytes = "any number of", objects = "any number of" }) =>
      `Set the quota to ${bytes} bytes and ${objects} objects.`,
  }),
  "quota list": adminCommand<{ quotas: (Quota & { used: Usage })[] }>({
    summary: "list the quotas and how much of each is used",
    request: () => ({ method: "GET", path: "/api/quotas" }),
    show: ({ quotas }) =>
      table([
        ["ACCOUNT", "BUCKET", "BYTES", "MAX BYTES", "OBJECTS", "MAX OBJECTS"],
        ...quotas.map(({ account, bucket = "(all)", bytes, objects, used }) => [
          account,
          bucket,
          used.bytes,
          bytes,
          used.objects,
          objects,
        ]),
      ]),
  }),
  "quota remove": adminCommand({
    summary: "lift a quota",
    operands: ["ACCOUNT"],
    flags: { bucket: BUCKET_FLAG },
    request: ({ bucket }, { operands: [account] }) => ({
      method: "DELETE",
      path: "/api/quotas",
      fields: { account, bucket },
    }),
    show: () => "Removed the quota.",
  }),
};
