/** How much the kernel still holds for each connection. Linux only: elsewhere the table is empty. */
import { readFile } from "node:fs/promises";
import type { Socket } from "node:net";

const ROW = /^ *\d+: \w+:(\w{4}) \w+:(\w{4}) 0[18] (\w{8}):/gm;

const pairOf = (localPort: number, remotePort: number): number => localPort * 0x10000 + remotePort;

let reading: Promise<Map<number, number>> | undefined;

async function readTable(): Promise<Map<number, number>> {
  const queues = new Map<number, number>();
  for (const name of ["tcp", "tcp6"]) {
    const text = await readFile(`/proc/self/net/${name}`, "latin1").catch(() => "");
    for (const row of text.matchAll(ROW)) {
      const [local = 0, remote = 0, bytes = 0] = row.slice(1).map((hex) => Number.parseInt(hex, 16));
      // Two clients may have the same port. Their sum still moves when either does.
      queues.set(pairOf(local, remote), bytes + (queues.get(pairOf(local, remote)) ?? 0));
    }
  }
  return queues;
}

/** Bytes that the client has not yet acknowledged. Callers at the same moment share one reading. */
export async function unacknowledgedBytes({ localPort = 0, remotePort = 0 }: Socket): Promise<number | undefined> {
  reading ??= readTable().finally(() => {
    reading = undefined;
  });
  return (await reading).get(pairOf(localPort, remotePort));
}
