// The tests that a backend itself cannot pass, with the reason.
import { beforeEach } from "vitest";
import { BACKEND } from "./backend.js";

/** For each reason, the ends of the tests' names. */
const GAPS: Record<string, Record<string, string[]>> = {
  moto: {
    "lists delete markers apart from versions, and drops versions when versioning is suspended": [
      "a key has one null version, which writes replace while versioning is suspended",
      "versions are listed by key, newest first, in pages of 1",
      "while suspended, writes and deletes replace only the null version",
      "expiry leaves a marker and keeps the version",
      "pages of any size add up to a model of seeded writes and deletes",
    ],
    "does not say that a version it reads or deletes is a marker": [
      "a delete marker hides the key until it is removed",
      "DeleteObjects adds markers and removes versions",
    ],
    "does not encode common prefixes, and fails on some control characters": [
      "every page agrees with a simple model",
      "encodes names once for encoding-type=url, and keeps the slash",
      "a name that XML cannot hold is percent-encoded there and marked, and exact in JSON",
      "an account's usage covers its containers, whatever their names",
      "keys that a file system or an XML parser would merge stay distinct",
    ],
    "never acts on lifecycle rules, drops their limits and trims their prefixes": [
      "rules come back as they were sent, until they are deleted",
      "a running server acts on a new rule, and on a changed one",
      "survives > a lifecycle rule",
      "each member of a reply that applies here is sent",
    ],
    "answers 500 for a part of an upload that has ended": ["an aborted upload takes no more requests"],
    "takes every key": ["a key that the backend refuses gives 503, and is in no reply or log"],
  },
  minio: {
    "takes no name with an empty, dot or long segment, and hides keys below an object's name": [
      "ranges, conditions, HEAD and odd names",
      "a name may have 256 bytes of any text",
      "a manifest joins its segments, also those that come later",
      "a name past 1024 bytes, or not in UTF-8",
      "keys that a file system would confuse are distinct",
      "keys that a file system or an XML parser would merge stay distinct",
      "every page agrees with a simple model",
      "a record is seen at once when it is made, changed and removed",
      "an account's usage covers its containers, whatever their names",
      "deletes of missing keys succeed under a full quota, and their markers are bounded",
    ],
    "has no lifecycle rule that aborts uploads": [
      "rules come back as they were sent, until they are deleted",
      "an upload is told when a rule will abort it, and its object when it will expire",
      "each member of a reply that applies here is sent",
    ],
    "acts on lifecycle rules only when its scanner comes by": ["survives > a lifecycle rule"],
    "holds a write back while the object is being read": [
      "a running download keeps its bytes when the object is replaced",
    ],
  },
};

beforeEach(({ task, skip }) => {
  const name = `${task.suite?.name} > ${task.name}`;
  const [reason] = Object.entries(GAPS[BACKEND] ?? {}).find(([, ends]) => ends.some((end) => name.endsWith(end))) ?? [];
  if (reason) skip(`${BACKEND} ${reason}`);
});
