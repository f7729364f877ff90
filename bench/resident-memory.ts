import { readFileSync } from "node:fs";

/** `VmRSS` is what a process holds now, and `VmHWM` the most that it has held. */
export function residentBytes(pid: number, field: "VmRSS" | "VmHWM" = "VmRSS"): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(new RegExp(`^${field}:\\s*(\\d+) kB`, "m").exec(status)?.[1]) * 1024;
}

export const residentMegabytes: typeof residentBytes = (pid, field) => residentBytes(pid, field) / 1e6;
