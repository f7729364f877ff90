/** The kinds of value that settings have. */
import { z } from "zod";
import { readBytes, readCount, readSeconds } from "../base/quantities.js";
import { unquoted } from "./spelling.js";

// Each message says what is wanted and never repeats the value, which may be a secret.
function quantity(read: (text: string) => number, wanted: (range: string) => string) {
  return (min: number, max = Number.MAX_SAFE_INTEGER) => {
    const error = `must be ${wanted(max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`)}`;
    return z
      .union([z.number(), z.string()], error)
      .transform((value) => (typeof value === "number" ? value : read(value)))
      .refine((value) => Number.isInteger(value) && value >= min && value <= max, error);
  };
}

export const wholeNumber = quantity(readCount, (range) => `a whole number ${range}`);
export const bytes = quantity(readBytes, (range) => `a size ${range} bytes, as a number or with a unit such as MiB`);
export const seconds = quantity(
  readSeconds,
  (range) => `a whole number ${range} seconds, or have the unit s, m, h or d`,
);

export function text(pattern: RegExp, wanted: string) {
  return z.string("must be text, in quotes").regex(pattern, `must be ${wanted}`);
}

export const isGroup = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const inLowerCase = (value: unknown): unknown =>
  typeof value === "string" ? value.trim().toLowerCase() : value;

/** In any case. `otherNames` gives the choice that another word stands for. */
export function oneOf<const Choice extends string>(
  choices: readonly Choice[],
  otherNames = new Map<unknown, Choice>(),
) {
  return z.preprocess(
    (value: Choice) => otherNames.get(inLowerCase(value)) ?? inLowerCase(value),
    z.enum(choices, `must be one of: ${choices.join(", ")}`),
  );
}

export const splitList = (list: string): string[] => list.split(",").map((entry) => unquoted(entry.trim()));

/** A list, or its entries in one text with commas between them. */
export function textList(of: string) {
  return z
    .union([z.array(z.string()), z.string()], `must be a list of ${of}`)
    .transform((list) => (typeof list === "string" ? splitList(list) : list.map((entry) => entry.trim())));
}

export const onOrOff = z.union([z.boolean(), z.stringbool()], "must be true or false");
export const folder = text(/^[^\0]+$/, "a folder's path");
export const file = text(/^[^\0]+$/, "a file's path");
export const domain = text(
  /^[a-z\d-]+(\.[a-z\d-]+)*$/i,
  "a host name such as s3.example.com, with no scheme or port",
).toLowerCase();
export const accountName = text(
  /^\w[\w.@-]{0,127}$/,
  "1 to 128 letters, digits or any of _ . @ -, and start with none of . @ -",
);
export const keyId = text(/^[\w.@+=~:-]{1,128}$/, "1 to 128 letters, digits or any of _ . @ + = ~ : -");
export const secret = text(/^\S(.*\S)?$/, "one line of text, with no space at either end");
export const email = text(/^[^\s@]+@[^\s@]+$/, "an email address");
export const region = text(/^[\w-]{1,64}$/, "a name such as us-east-1");
export const httpUrl = text(
  /^https?:\/\/[^\s/@?#]+(\/[^\s?#]*)?$/,
  "an http or https URL with no user name or query",
).refine((url) => URL.canParse(url), { error: "must be a valid URL", when: ({ issues }) => issues.length === 0 });

const addressRange = z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()]);
export const addressRanges = textList("addresses").refine(
  (list) => list.every((entry) => addressRange.safeParse(entry).success),
  "must hold only IP addresses and ranges such as 10.0.0.0/8",
);

export const baseUrl = httpUrl.transform((url) => new URL(url).href.replace(/\/+$/, ""));

/** As a browser sends them: in lower case, with no last slash and no default port. */
export const origins = textList("origins")
  .transform((list) =>
    list.filter(Boolean).map((origin) =>
      origin
        .toLowerCase()
        .replace(/\/$/, "")
        .replace(/^(https:.*):443$|^(http:.*):80$/, "$1$2"),
    ),
  )
  .refine(
    (list) =>
      list.every((origin) => /^(\*|[a-z*][\w+.*-]*:\/\/)[\w.:*[\]-]*(?<!\/)$/.test(origin) && !/\*.*\*/.test(origin)),
    "must hold only origins such as https://app.example.com, each with no path and at most one *",
  );
