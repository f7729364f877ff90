import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** /proc counts in hundredths of a second, whatever the kernel's own tick is. */
const MICROSECONDS_PER_TICK = 10_000;
const SAMPLE_INTERVAL_MS = 200;
/** Longer than the pause between two rounds of Cistern's collector. */
const REST_MS = 1200;
const RESTING_MICROSECONDS = 30_000;
const MAX_RESTS = 25;

export interface Usage {
  cpuMicroseconds: number;
  /** The largest sum of resident sets that was seen. */
  peakBytes: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** Empty for a process that has ended. */
function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    return "";
  }
}

function statOf(pid: number): { pid: number; parent: number; ticks: number } {
  const text = procFile(pid, "stat");
  // The command's name comes first, and may hold spaces and brackets.
  const fields = text.slice(text.lastIndexOf(")") + 2).split(" ");
  // User and system time, its own and that of children that have ended.
  return { pid, parent: Number(fields[1]), ticks: sum(fields.slice(11, 15).map(Number)) };
}

function treeOf(root: number): ReturnType<typeof statOf>[] {
  const all = readdirSync("/proc").map(Number).filter(Number.isInteger).map(statOf);
  const tree = all.filter(({ pid }) => pid === root);
  if (tree.length === 0) throw new Error(`There is no process ${root}.`);
  for (const { pid } of tree) tree.push(...all.filter(({ parent }) => parent === pid));
  return tree;
}

const residentBytes = (pid: number): number =>
  Number(/^VmRSS:\s*(\d+)/m.exec(procFile(pid, "status"))?.[1] ?? 0) * 1024;

/** What a process and its descendants use while `work` runs. Unknown without a process id or without Linux. */
export async function watchUsage<Result>(
  root: number | undefined,
  work: () => Promise<Result>,
): Promise<{ result: Result; usage?: Usage }> {
  if (root === undefined || process.platform !== "linux") return { result: await work() };
  const before = treeOf(root);
  let peakBytes = 0;
  const sample = (): void => {
    peakBytes = Math.max(peakBytes, sum(before.map(({ pid }) => residentBytes(pid))));
  };
  const timer = setInterval(sample, SAMPLE_INTERVAL_MS);
  const result = await work().finally(() => clearInterval(timer));
  sample();
  const spent = sum(treeOf(root).map(({ ticks }) => ticks)) - sum(before.map(({ ticks }) => ticks));
  return { result, usage: { cpuMicroseconds: spent * MICROSECONDS_PER_TICK, peakBytes } };
}

/** Waits until a server has done its background work, which would otherwise fall into another server's turn. */
export async function awaitRest(root: number): Promise<void> {
  for (let rests = 0; rests < MAX_RESTS; rests++) {
    const { usage } = await watchUsage(root, () => sleep(REST_MS));
    if (!usage || usage.cpuMicroseconds <= RESTING_MICROSECONDS) return;
  }
}
