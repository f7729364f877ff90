import { z } from "zod";
import { DEFAULT_RESERVE_BYTES, type FsOptions } from "../../drivers/fs/options.js";
import { usableMachine } from "../base/machine.js";
import { defaultCacheBytes, MIN_REQUEST_MEMORY_BYTES } from "../base/sizing.js";

const MAX_THREADS = 256;
const MAX_CACHE_BYTES = 1024 ** 3;

// Each message says what is wanted and never repeats the value, which may be a secret.
function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER) {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  const error = `must be a whole number ${range}`;
  return z
    .union([z.number(), z.string()], error)
    .transform((value) => (typeof value === "number" || /^\s*\d+\s*$/.test(value) ? Number(value) : Number.NaN))
    .refine((value) => Number.isInteger(value) && value >= min && value <= max, error);
}

function text(pattern: RegExp, wanted: string) {
  return z.string("must be text, in quotes").regex(pattern, `must be ${wanted}`);
}

function oneOf<const Choices extends readonly string[]>(choices: Choices) {
  return z.enum(choices, `must be one of: ${choices.join(", ")}`);
}

/** A list, or its entries in one text with commas between them. */
function textList(of: string) {
  return z
    .union([z.array(z.string()), z.string()], `must be a list of ${of}`)
    .transform((list) => (typeof list === "string" ? list.split(",") : list).map((entry) => entry.trim()));
}

const onOrOff = z.union([z.boolean(), z.stringbool()], "must be true or false");
const folder = text(/^[^\0]+$/, "a folder's path");
const file = text(/^[^\0]+$/, "a file's path");
const domain = text(
  /^[a-z\d-]+(\.[a-z\d-]+)*$/i,
  "a host name such as s3.example.com, with no scheme or port",
).toLowerCase();
const keyId = text(/^[\w.@+=~:-]{1,128}$/, "1 to 128 letters, digits or any of _ . @ + = ~ : -");
const secret = text(/^\S(.*\S)?$/, "one line of text, with no space at either end");
const email = text(/^[^\s@]+@[^\s@]+$/, "an email address");
const region = text(/^[\w-]{1,64}$/, "a name such as us-east-1");
const httpUrl = text(/^https?:\/\/[^\s/@?#]+(\/[^\s?#]*)?$/, "an http or https URL with no user name or query").refine(
  (url) => URL.canParse(url),
  "must be a valid URL",
);

const addressRange = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()]);
const addressRanges = textList("addresses").refine(
  (list) => list.every((entry) => addressRange.safeParse(entry).success),
  "must hold only IP addresses and ranges such as 10.0.0.0/8",
);

export const accountSchema = z.strictObject({
  name: text(/^\w[\w.@-]{0,127}$/, "1 to 128 letters, digits or any of _ . @ -, and start with none of . @ -"),
  displayName: text(/^\P{Cc}+$/u, "one line of text").optional(),
  email: email.optional(),
  keys: z.array(z.strictObject({ id: keyId, secret })),
});

const fsDriver = z.strictObject({
  type: z.literal("fs"),
  option: z
    .strictObject({
      root: folder.optional(),
      reserveBytes: wholeNumber(0).default(DEFAULT_RESERVE_BYTES),
      cacheBytes: wholeNumber(0, MAX_CACHE_BYTES).default(() => defaultCacheBytes(usableMachine())),
    })
    .prefault({}),
});

const s3Driver = z.strictObject({
  type: z.literal("s3"),
  option: z.strictObject({
    endpoint: httpUrl.optional(),
    region: region.optional(),
    key: secret,
    secret,
    pathStyle: onOrOff.optional(),
    systemBucket: text(/^[a-z\d][a-z\d-]{1,36}[a-z\d]$/, "3 to 38 lower-case letters, digits and hyphens").optional(),
    timeoutSeconds: wholeNumber(1, 3600).optional(),
  }),
});

const moduleDriver = z.strictObject({
  type: z.literal("module"),
  module: text(/^[^\0]+$/, "a path or the name of a package"),
  option: z.record(z.string(), z.unknown()).default({}),
  timeoutSeconds: wholeNumber(1, 3600).default(30),
});

const namedDriver = z
  .record(
    z.string(),
    z.discriminatedUnion(
      "type",
      [fsDriver, s3Driver, moduleDriver],
      'must describe a driver of type "fs", "s3" or "module"',
    ),
  )
  .refine((entry) => Object.keys(entry).length === 1, "must hold exactly one named driver");

const baseUrl = httpUrl.transform((url) => new URL(url).href.replace(/\/+$/, ""));

const listenerPort = z.union([z.literal("off"), wholeNumber(0, 65535)], 'must be a port from 0 to 65535, or "off"');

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
  logFlushSeconds: wholeNumber(1, 86_400).default(300),
  smtp: smtp
    .refine(({ user, password }) => !user === !password, "must have both user and password, or neither")
    .optional(),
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
  drivers: z
    .array(namedDriver)
    .min(1, "must list at least one driver")
    .prefault([{ local: { type: "fs" } }]),
  current_driver: text(/./, "a driver's name").optional(),
  keyID: keyId.optional(),
  secretID: secret.optional(),
  accounts: z.array(accountSchema).default([]),
  auth: oneOf(["enabled", "disabled"]).default("enabled"),
  region: region.default("us-east-1"),
  domain: domain.optional(),
  websiteDomain: domain.optional(),
  maxBuckets: wholeNumber(1).default(100),
  logLevel: oneOf(["debug", "info", "warn", "error", "silent"]).default("info"),
  accessLog: onOrOff.default(false),
  metricsToken: text(/^[!-~]+$/, "ASCII text with no spaces").optional(),
  stallTimeoutSeconds: wholeNumber(1, 86_400).default(60),
  idleTimeoutSeconds: wholeNumber(1, 86_400).optional(),
  requestMemoryBytes: wholeNumber(MIN_REQUEST_MEMORY_BYTES).optional(),
  trustedProxies: addressRanges.default([]),
  drainSeconds: wholeNumber(0, 3600).default(3),
  stopTimeoutSeconds: wholeNumber(0, 86_400).default(20),
});

/** The configuration file's shape. */
export type Settings = z.input<typeof settingsSchema>;

export type ParsedSettings = z.output<typeof settingsSchema>;

export type ListenerPort = z.output<typeof listenerPort>;

export type DriverConfig =
  { type: "fs"; option: Required<FsOptions> } | z.output<typeof s3Driver> | z.output<typeof moduleDriver>;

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
