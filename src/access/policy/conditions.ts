import { memberOf, type Network, parseNetwork } from "../../base/networks.js";
import { rememberLast } from "../../base/remember-last.js";
import { keyReader, type Question } from "./condition-keys.js";
import { malformedPolicy, objectOf, textsOf } from "./json.js";
import { type Matcher, wildcards } from "./wildcard.js";

export interface Condition {
  key: string;
  holds(question: Question): boolean;
  /** It admits only known accounts or networks, so a statement that has it is not public. */
  narrows: boolean;
}

/** Makes the test for any of a condition's values, or refuses one of them. */
type Comparison = (wanted: string[]) => Matcher;

const OPERATOR = /^(?:(ForAllValues|ForAnyValue):)?(\w+?)(IfExists)?$/;
/** The shortest prefixes that do not count as the whole internet. */
const NARROW_PREFIX = { ipv4: 8, ipv6: 32 };

const toNumber = (text: string): number => (/^[+-]?\d+(?:\.\d+)?$/.test(text) ? Number(text) : Number.NaN);

function toTime(text: string): number {
  if (/^\d+$/.test(text)) return Number(text) * 1000;
  const [, day, time = "T00:00", zone = "Z"] = /^(\d{4}-\d\d-\d\d)(T[\d:.]+)?(Z|[+-]\d\d:?\d\d)?$/.exec(text) ?? [];
  return day ? Date.parse(day + time + zone) : Number.NaN;
}

const ORDERS: Record<string, (given: number, wanted: number) => boolean> = {
  Equals: (given, wanted) => given === wanted,
  LessThan: (given, wanted) => given < wanted,
  LessThanEquals: (given, wanted) => given <= wanted,
  GreaterThan: (given, wanted) => given > wanted,
  GreaterThanEquals: (given, wanted) => given >= wanted,
};

function ordered(family: string, parse: (text: string) => number): [string, Comparison][] {
  return Object.entries(ORDERS).map(([order, compare]) => [
    family + order,
    (texts) => {
      const wanted = texts.map(parse);
      const wrong = texts[wanted.findIndex(Number.isNaN)];
      if (wrong !== undefined) throw malformedPolicy(`${family}${order} cannot compare with "${wrong}".`);
      return (text) => {
        const given = parse(text);
        return wanted.some((each) => compare(given, each));
      };
    },
  ]);
}

function networkOf(text: string): Network {
  const network = parseNetwork(text);
  if (!network) throw malformedPolicy(`"${text}" is not an IP address or a CIDR range.`);
  return network;
}

function oneOf(wanted: string[], spell = (given: string) => given): Matcher {
  const all = new Set(wanted);
  return (given) => all.has(spell(given));
}

const lowerCase = (text: string): string => text.toLowerCase();

const sameIgnoringCase: Comparison = (texts) => oneOf(texts.map(lowerCase), lowerCase);

function sameTruth(texts: string[]): Matcher {
  const wrong = texts.find((text) => !/^(?:true|false)$/i.test(text));
  if (wrong !== undefined) throw malformedPolicy(`"${wrong}" is neither true nor false.`);
  return sameIgnoringCase(texts);
}

function inNetworks(texts: string[]): Matcher {
  const members = texts.map((text) => memberOf(networkOf(text)));
  return (given) => members.some((isMember) => isMember(given));
}

const COMPARISONS = new Map<string, Comparison>([
  ["StringEquals", oneOf],
  ["StringEqualsIgnoreCase", sameIgnoringCase],
  ["StringLike", wildcards],
  ["ArnEquals", wildcards],
  ["ArnLike", wildcards],
  ["BinaryEquals", (wanted) => oneOf(wanted, (given) => Buffer.from(given).toString("base64"))],
  ["Bool", sameTruth],
  ["IpAddress", inNetworks],
  ...ordered("Numeric", toNumber),
  ...ordered("Date", toTime),
]);

const NEGATED =
  /^(?:(?:String|Arn)Not(?:Equals|Like)|(?:Numeric|Date)NotEquals|StringNotEqualsIgnoreCase|NotIpAddress)$/;

function narrows(operator: string, key: string, values: string[]): boolean {
  if (/^(?:ForAnyValue:)?IpAddress$/.test(operator) && /^aws:SourceIp$/i.test(key))
    return values.map(networkOf).every(({ prefix, family }) => prefix >= NARROW_PREFIX[family]);
  return (
    /^(?:ForAnyValue:)?(?:String|Arn)(?:Equals|Like)$/.test(operator) &&
    /^aws:(?:PrincipalAccount|PrincipalArn|userid)$/i.test(key) &&
    values.every((value) => !/[*?]|^anonymous$/.test(value))
  );
}

function testOf(operator: string, values: string[]): (given: string[]) => boolean {
  if (operator === "Null") {
    const matches = sameTruth(values);
    return (given) => matches(String(given.length === 0));
  }
  const [, quantifier, name = "", ifExists] = OPERATOR.exec(operator) ?? [];
  const negated = NEGATED.test(name);
  const comparison = COMPARISONS.get(negated ? name.replace("Not", "") : name);
  if (!comparison) throw malformedPolicy(`The condition operator "${operator}" is not supported.`);
  // A request that names many keys asks about the same header or address for each.
  const matches = rememberLast(comparison(values));
  const fits: Matcher = (value) => matches(value) !== negated;
  // So a key that is absent satisfies ForAllValues and a plain negation, and nothing else.
  const needsAll = quantifier ? quantifier === "ForAllValues" : negated;
  return (given) => (ifExists && given.length === 0) || (needsAll ? given.every(fits) : given.some(fits));
}

export function compileConditions(block: unknown): Condition[] {
  if (block === undefined || JSON.stringify(block) === "{}") return [];
  return Object.entries(objectOf(block, "Condition")).flatMap(([operator, keys]) =>
    Object.entries(objectOf(keys, operator)).map(([key, wanted]): Condition => {
      const values = textsOf(wanted, key);
      const test = testOf(operator, values);
      const read = keyReader(key);
      return { key, narrows: narrows(operator, key, values), holds: (question) => test([read(question) ?? []].flat()) };
    }),
  );
}
