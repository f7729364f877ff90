import { availableParallelism, totalmem } from "node:os";
import { expect, test } from "vitest";
import { usableMachine } from "../../dist/src/base/machine.js";
import { defaultCacheBytes, defaultRequestMemory, defaultThreads } from "../../dist/src/base/sizing.js";

const MIB = 1024 * 1024;
const V1 = "4:memory:/docker/1\n3:cpu,cpuacct:/docker/1\n0::/\n";
const dataLimit = (soft: string) =>
  `Max file size  unlimited  unlimited  bytes\nMax data size  ${soft}  unlimited  bytes\n`;

test.each<[string, Record<string, string>, object]>([
  ["no /proc", {}, {}],
  [
    "cgroup v2 with no limits",
    { self: "0::/\n", "memory.max": "max\n", "cpu.max": "max 100000\n", limits: dataLimit("unlimited") },
    {},
  ],
  [
    "a container on cgroup v2",
    { self: "0::/\n", "memory.max": `${512 * MIB}\n`, "cpu.max": "25000 100000\n" },
    { cores: 1, memoryBytes: 512 * MIB },
  ],
  [
    "a unit in a slice that has the lower limit",
    {
      self: "0::/a.slice/b.service\n",
      "a.slice/memory.high": `${300 * MIB}`,
      "a.slice/b.service/memory.max": `${900 * MIB}`,
    },
    { memoryBytes: 300 * MIB },
  ],
  [
    "cgroup v1 with no limits",
    { self: V1, "memory/memory.limit_in_bytes": "9223372036854771712\n", "cpu/cpu.cfs_quota_us": "-1\n" },
    {},
  ],
  [
    "a container on cgroup v1, which sees its own group as the top",
    {
      self: V1,
      "memory/memory.limit_in_bytes": `${256 * MIB}\n`,
      "cpu/cpu.cfs_quota_us": "100000\n",
      "cpu/cpu.cfs_period_us": "100000\n",
    },
    { cores: 1, memoryBytes: 256 * MIB },
  ],
  ["ulimit -d", { limits: dataLimit(String(400 * MIB)) }, { memoryBytes: 400 * MIB }],
  [
    "ulimit -d and a range for code",
    { limits: dataLimit(String(1280 * MIB)), maps: "7f0000000000-7f0020000000 rwxp 0\n1000-90000000 ---p 0\n" },
    { memoryBytes: 512 * MIB },
  ],
])("the machine with %s", (_, files, limited) => {
  const names = { "/proc/self/cgroup": "self", "/proc/self/limits": "limits", "/proc/self/maps": "maps" };
  const read = (path: string) => files[names[path] ?? path.replace("/sys/fs/cgroup/", "")] ?? "";
  expect(usableMachine(read)).toEqual({ cores: availableParallelism(), memoryBytes: totalmem(), ...limited });
});

test.each([
  [64, 256, [1, 16, 8]],
  [64, 512, [1, 85, 16]],
  [4, 4096, [4, 320, 64]],
  [2, 65_536, [2, 1536, 64]],
])("%i cores and %i MiB give the threads, budget and cache %j", (cores, mebibytes, expected) => {
  const machine = { cores, memoryBytes: mebibytes * MIB };
  const threads = defaultThreads(machine);
  const sizes = [defaultRequestMemory(machine, threads), defaultCacheBytes(machine)];
  expect([threads, ...sizes.map((size) => Math.floor(size / MIB))]).toEqual(expected);
});
