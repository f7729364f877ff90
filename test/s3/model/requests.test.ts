import type { S3 } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { bucketName, outcome, readText, useServer } from "../../support/s3.js";
import { isAmong, OBEYED, REFUSED_ELEMENTS, REFUSED_HEADERS, WITHOUT_EFFECT } from "./decisions.js";
import { isRouted, memberNames, membersOf, OPERATIONS, sampleOf } from "./walk.js";

const Key = "kept";
const Bucket = bucketName();
const ROUTED = OPERATIONS.filter(isRouted);
/** The SDK sends these to other hosts than the endpoint. */
const ELSEWHERE = ["WriteGetObjectResponse"];

let s3: S3;
useServer((session) => ({ s3 } = session));
beforeAll(async () => {
  await s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
  await s3.putObject({ Bucket, Key, Body: "untouched" });
});

const call = ({ method, input }, more = {}) =>
  outcome(s3[method]({ ...sampleOf(input), Bucket, Key, CopySource: `${Bucket}/${Key}`, ...more }));

test("each member of a request is obeyed, refused, or without effect in S3 too", () => {
  const decided = [...OBEYED, ...WITHOUT_EFFECT, ...REFUSED_HEADERS, ...Object.keys(REFUSED_ELEMENTS)];
  const members = ROUTED.flatMap(({ name, input }) => memberNames(input, name, (at) => at in REFUSED_ELEMENTS));
  expect(members.length).toBeGreaterThan(500);
  expect(members.filter((name) => !isAmong(decided, name))).toEqual([]);
  expect(decided.filter((entry) => !members.some((name) => isAmong([entry], name)))).toEqual([]);
});

test.for(OPERATIONS.filter((operation) => !isRouted(operation) && !ELSEWHERE.includes(operation.name)))(
  "$name has no route, and is not taken for another operation",
  async (operation) => {
    expect(await call(operation)).toBe("501 NotImplemented");
    expect(await readText(s3, Bucket, Key)).toBe("untouched");
  },
);

test.for(ROUTED)("$name refuses the headers that it cannot obey, and another owner", async (operation) => {
  const expected = {};
  const got = {};
  for (const [member, schema] of membersOf(operation.input)) {
    const isRefused = isAmong(REFUSED_HEADERS, `${operation.name}.${member}`);
    if (!isRefused && member !== "ExpectedBucketOwner") continue;
    expected[member] = isRefused ? "501" : "403";
    got[member] = (await call(operation, { [member]: sampleOf(schema) })).slice(0, 3);
  }
  expect(got).toEqual(expected);
});

test.for(Object.entries(REFUSED_ELEMENTS))("%s is refused", async ([, [method, request]]: any) => {
  expect(await outcome(s3[method]({ Bucket, Key, ...request }))).toBe("501 NotImplemented");
});
