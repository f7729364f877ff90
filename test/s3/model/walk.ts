/** Reads the model that the installed AWS SDK carries. */
import * as sdk from "@aws-sdk/client-s3";
import { NormalizedSchema } from "@smithy/core/schema";
import { ROUTES } from "../../../dist/src/s3/routes.js";

const OPERATION = 9;

export const OPERATIONS = Object.values<any>(sdk)
  .filter((entry) => Array.isArray(entry) && entry[0] === OPERATION)
  .map(([, , name, , input, output]) => ({
    name,
    method: name[0].toLowerCase() + name.slice(1),
    input: NormalizedSchema.of(input),
    output: NormalizedSchema.of(output),
  }));

/** Operations that share a route with another. */
const SHARED = {
  ListObjectsV2: "ListObjects",
  GetBucketAnalyticsConfiguration: "ListBucketAnalyticsConfigurations",
  GetBucketIntelligentTieringConfiguration: "ListBucketIntelligentTieringConfigurations",
  GetBucketInventoryConfiguration: "ListBucketInventoryConfigurations",
  GetBucketMetricsConfiguration: "ListBucketMetricsConfigurations",
};

export const isRouted = ({ name }) => ROUTES.some((route) => route.name === (SHARED[name] ?? name));

const itemOf = (schema) => (schema.isListSchema() ? schema.getValueSchema() : schema);

export const membersOf = (schema): [string, any][] => (schema.isStructSchema() ? [...schema.structIterator()] : []);

/** Every member below `schema`, as "Shape.Member". The top one goes by `shape`. */
export function memberNames(schema, shape: string, stopsAt = (_name: string) => false): string[] {
  return membersOf(schema).flatMap(([member, inner]) => {
    const name = `${shape}.${member}`;
    return [name, ...(stopsAt(name) ? [] : memberNames(itemOf(inner), itemOf(inner).getName(), stopsAt))];
  });
}

/** The members that `value` has, named as by `memberNames`. */
export function membersIn(value, schema, shape: string): string[] {
  return membersOf(schema).flatMap(([member, inner]) =>
    [value[member] ?? []]
      .flat()
      .flatMap((item) => [`${shape}.${member}`, ...membersIn(item, itemOf(inner), itemOf(inner).getName())]),
  );
}

/** Some value of that type, with the members that it must have. */
export function sampleOf(schema) {
  if (schema.isListSchema()) return [];
  if (schema.isStructSchema()) {
    const required = membersOf(schema).slice(0, schema.getSchema()[6] ?? 0);
    return Object.fromEntries(required.map(([member, inner]) => [member, sampleOf(inner)]));
  }
  if (schema.isNumericSchema()) return 1;
  if (schema.isTimestampSchema()) return new Date(0);
  return schema.isBooleanSchema() ? true : "sample";
}

/** Reads `Shape: "Member Member"` as a list of "Shape.Member". */
export const namesIn = (table: Record<string, string>): string[] =>
  Object.entries(table).flatMap(([shapes, members]) =>
    shapes.split(" ").flatMap((shape) => members.split(/\s+/).map((member) => `${shape}.${member}`)),
  );
