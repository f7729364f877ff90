import { z } from "zod";
import { DEFAULT_RESERVE_BYTES, type FsOptions } from "../../drivers/fs/options.js";
import { usableMachine } from "../base/machine.js";
import { defaultCacheBytes, MIN_REQUEST_MEMORY_BYTES } from "../base/sizing.js";
import { declaredBuckets } from "./buckets.js";
import {
  accountName,
  addressRanges,
  baseUrl,
  bytes,
  domain,
  email,
  file,
  folder,
  httpUrl,
  inLowerCase,
  isGroup,
  keyId,
  oneOf,
  onOrOff,
  origins,
  region,
  seconds,
  secret,
  text,
  textList,
  wholeNumber,
} from "./values.js";

const DAY_SECONDS = 86_400;
const MAX_THREADS = 256;
const MAX_CACHE_BYTES = 1024 ** 3;

export const accountSchema = z.strictObject({
  name: accountName,
  displayName: text(/^\P{Cc}+$/u, "one line of text").optional(),
  email: email.optional(),
  keys: z.array(z.strictObject({ id: keyId, secret })),
});

const fsDriver = z.strictObject({
  type: z.literal("fs"),
  option: z
    .strictObject({
      root: folder.optional(),
      reserveBytes: bytes(0).default(DEFAULT_RESERVE_BYTES),
      cacheBytes: bytes(0, MAX_CACHE_BYTES).default(() => defaultCacheBytes(usableMachine())),
    })
    .prefault({}),
});

const MAX_ENDPOINTS = 64;

const s3Driver = z.strictObject({
  type: z.literal("s3"),
  option: z
    .strictObject({
      endpoint: z
        .union(
          [httpUrl, z.array(httpUrl).min(1).max(MAX_ENDPOINTS)],
          `must be a URL, or a list of 1 to ${MAX_ENDPOINTS}`,
        )
        .optional(),
      region: region.optional(),
      key: secret.optional(),
      secret: secret.optional(),
      sessionToken: text(/^[!-~]+$/, "one word of ASCII").optional(),
      credentials: z.literal("chain", 'must be "chain"').optional(),
      pathStyle: onOrOff.optional(),
      systemBucket: text(/^[a-z\d][a-z\d-]{1,36}[a-z\d]$/, "3 to 38 lower-case letters, digits and hyphens").optional(),
      timeoutSeconds: seconds(1, 3600).optional(),
    })
    .prefault({}),
});

const moduleDriver = z.strictObject({
  type: z.literal("module"),
  module: text(/^[^\0]+$/, "a path or the name of a package"),
  option: z.record(z.string(), z.unknown()).default({}),
  timeoutSeconds: seconds(1, 3600).default(30),
});

const driver = z.discriminatedUnion(
  "type",
  [fsDriver, s3Driver, moduleDriver],
  'must describe a driver of type "fs", "s3" or "module"',
);

function withLowerCaseType(given: z.input<typeof driver>): unknown {
  return isGroup(given) ? { ...given, type: inLowerCase(given.type) } : given;
}

const namedDriver = z
  .record(z.string(), z.preprocess(withLowerCaseType, driver))
  .refine((entry) => Object.keys(entry).length === 1, "must hold exactly one named driver");

const listenerPort = z.union([oneOf(["off"]), wholeNumber(0, 65535)], 'must be a port from 0 to 65535, or "off"');

const cloudFiles = z.strictObject({
  port: listenerPort.optional(),
  publicUrl: baseUrl.optional(),
  maxContainers: wholeNumber(1).default(500_000),
});

const smtp = z.strictObject({
  host: text(/^[\w.:-]+$/, "an IP address or a host name"),
  port: wholeNumber(1, 65535).default(587),
  tls: oneOf(["starttls", "implicit", "none"]).default("starttls"),
  from: email,
  user: secret.optional(),
  password: secret.optional(),
});

const cdn = z.strictObject({
  url: baseUrl.optional(),
  sslUrl: baseUrl.optional(),
  streamingUrl: baseUrl.optional(),
  edges: textList("URLs").pipe(z.array(baseUrl)).default([]),
  logFlushSeconds: seconds(1, 86_400).default(300),
  smtp: smtp
    .refine(({ user, password }) => !user === !password, "must have both user and password, or neither")
    .optional(),
});

const scrub = z.strictObject({
  bytesPerSecond: bytes(0).default(32 * 1024 * 1024),
  periodSeconds: seconds(1, 366 * DAY_SECONDS).default(14 * DAY_SECONDS),
});

export const settingsSchema = z.strictObject({
  host: text(/^[\w.:%-]+$/, "an IP address or a host name, with no scheme or brackets")
    .refine((host) => host.split(":").length !== 2, "must not include a port")
    .default("127.0.0.1"),
  port: wholeNumber(0, 65535).default(9981),
  publicUrl: baseUrl.refine((url) => !/\/\/.*\//.test(url), "must have no path").optional(),
  tls: z.strictObject({ cert: file, key: file }).optional(),
  cloudFiles: cloudFiles.prefault({}),
  admin: z.strictObject({ port: listenerPort.optional() }).prefault({}),
  cdn: cdn.prefault({}),
  threads: wholeNumber(1, MAX_THREADS).optional(),
  http: oneOf(["uws", "node"]).optional(),
  data: folder.optional(),
  backups: folder.optional(),
  scrub: scrub.prefault({}),
  drivers: z
    .array(namedDriver)
    .min(1, "must list at least one driver")
    .prefault([{ local: { type: "fs" } }]),
  current_driver: text(/./, "a driver's name").optional(),
  keyID: keyId.optional(),
  secretID: secret.optional(),
  accounts: z.array(accountSchema).default([]),
  buckets: declaredBuckets.default([]),
  corsOrigins: origins.default([]),
  auth: oneOf(["enabled", "disabled"]).default("enabled"),
  region: region.default("us-east-1"),
  domain: domain.optional(),
  websiteDomain: domain.optional(),
  maxBuckets: wholeNumber(1).default(100),
  logLevel: oneOf(["debug", "info", "warn", "error", "silent"], new Map([["warning", "warn"]])).default("info"),
  accessLog: onOrOff.default(false),
  metricsToken: text(/^[!-~]+$/, "ASCII text with no spaces").optional(),
  stallTimeoutSeconds: seconds(1, 86_400).default(60),
  idleTimeoutSeconds: seconds(1, 86_400).optional(),
  requestMemoryBytes: bytes(MIN_REQUEST_MEMORY_BYTES).optional(),
  trustedProxies: addressRanges.default([]),
  drainSeconds: seconds(0, 3600).default(3),
  stopTimeoutSeconds: seconds(0, 86_400).default(20),
});

/** The configuration file's shape. */
export type Settings = z.input<typeof settingsSchema>;

export type ParsedSettings = z.output<typeof settingsSchema>;

export type ListenerPort = z.output<typeof listenerPort>;

export type DriverConfig =
  | { type: "fs"; option: FsOptions & Required<Omit<FsOptions, "backups">> }
  | z.output<typeof s3Driver>
  | z.output<typeof moduleDriver>;

/** Checked, with defaults filled in and paths absolute. Plain data, so that it can be sent to a thread. */
export interface Config extends ParsedSettings {
  cloudFiles: ParsedSettings["cloudFiles"] & { port: ListenerPort };
  admin: ParsedSettings["admin"] & { port: ListenerPort };
  threads: number;
  requestMemoryBytes: number;
  data: string;
  drivers: Record<string, DriverConfig>[];
  current_driver: string;
  /** What the start logs about settings that work, but perhaps not as they were meant. */
  warnings: string[];
}

/** The configuration of a server that has its root key. */
export interface RunningConfig extends Config {
  keyID: string;
  secretID: string;
}
