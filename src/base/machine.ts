/** What this process may really use, which in a container is less than the machine has. */
import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { posix } from "node:path";

const CGROUPS = "/sys/fs/cgroup";

export interface Machine {
  cores: number;
  memoryBytes: number;
}

type ReadText = (path: string) => string;

function textOrNothing(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** Anything but a positive number, such as "max", "unlimited" or -1, stands for no limit. */
const asLimit = (text: string | undefined): number => (Number(text) > 0 ? Number(text) : Number.POSITIVE_INFINITY);

/** The folders of this process's group and of all above it, since each one's limit holds. "" is cgroup v2. */
function groupFolders(controller: string, read: ReadText): string[] {
  for (const line of read("/proc/self/cgroup").split("\n")) {
    const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (group === undefined || !controllers?.split(",").includes(controller)) continue;
    const names = group.split("/");
    return names.map((_, depth) => posix.join(CGROUPS, controller, ...names.slice(0, depth + 1)));
  }
  return [];
}

/**
 * `ulimit -d` counts what is mapped. From Node 24 on, the main thread maps 512 MiB for code that it never fills, and
 * the worker threads together map up to half as much again.
 */
function dataLimit(read: ReadText): number {
  const limit = asLimit(/^Max data size +(\S+)/m.exec(read("/proc/self/limits"))?.[1]);
  if (limit === Number.POSITIVE_INFINITY) return limit;
  const code = [...read("/proc/self/maps").matchAll(/^(\w+)-(\w+) rwxp/gm)];
  return limit - 1.5 * Math.max(0, ...code.map(([, start, end]) => Number(`0x${end}`) - Number(`0x${start}`)));
}

function groupMemoryLimits(read: ReadText): number[] {
  return [
    ...groupFolders("", read).flatMap((folder) => [read(`${folder}/memory.max`), read(`${folder}/memory.high`)]),
    ...groupFolders("memory", read).map((folder) => read(`${folder}/memory.limit_in_bytes`)),
  ].map(asLimit);
}

function coreLimits(read: ReadText): number[] {
  const quotas = [
    ...groupFolders("", read).map((folder) => read(`${folder}/cpu.max`).split(" ")),
    ...groupFolders("cpu", read).map((folder) => ["quota", "period"].map((of) => read(`${folder}/cpu.cfs_${of}_us`))),
  ];
  return quotas.map(([quota, period]) => Math.ceil(asLimit(quota) / (Number(period) || 1)));
}

export function usableMachine(read: ReadText = textOrNothing): Machine {
  return {
    cores: Math.min(availableParallelism(), ...coreLimits(read)),
    memoryBytes: Math.min(totalmem(), dataLimit(read), ...groupMemoryLimits(read)),
  };
}
