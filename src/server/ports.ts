/** Finds each listener's port, and how the front threads come to share it. */
import { messageOf } from "../base/errors.js";
import type { Config } from "../config/schema.js";
import { canSharePort } from "../http/listen.js";
import { bindSharedSocket, type SharedSocket } from "../http/node/shared-socket.js";
import { claimPort } from "../http/port.js";
import type { Engine } from "../http/types.js";
import { LISTENERS, type ListenerName, type ListenerPlans } from "./listeners.js";

export class Ports {
  readonly plans = {} as ListenerPlans;
  /** By listener, where the threads accept from one socket. */
  readonly descriptors: Partial<Record<ListenerName, number>> = {};
  private readonly sockets: SharedSocket[] = [];

  async claim(config: Config, chosen: Engine): Promise<void> {
    for (const name of Object.keys(LISTENERS) as ListenerName[]) {
      const wanted = LISTENERS[name].port(config);
      if (wanted === "off") continue;
      const engine = LISTENERS[name].engine(chosen);
      let port: number;
      // A free port stays free until its thread starts, so the system may offer it twice.
      do port = await claimPort(config.host, wanted);
      while (wanted === 0 && Object.values(this.plans).some((plan) => plan.port === port));
      let sharePort = config.threads > 1 && canSharePort(engine);
      // Sharing a socket slows the start, and the admin port has too little traffic to gain from it.
      if (config.threads > 1 && !sharePort && engine === "node" && name !== "admin" && process.platform !== "win32") {
        const socket = await bindSharedSocket(config.host, port);
        this.sockets.push(socket);
        this.descriptors[name] = socket.descriptor;
        sharePort = true;
      }
      this.plans[name] = { name, engine, port, sharePort };
    }
  }

  /** Call as the threads stop: a shared socket would otherwise go on queueing connections for nobody. */
  async release(): Promise<void> {
    await Promise.all(this.sockets.map((socket) => socket.close()));
  }
}

/** A port that the system offered stays free until its thread starts, so another process can take it first. */
export function lostFreePort(config: Config, error: unknown): boolean {
  const [, port] = /:(\d+): the port is already in use/.exec(messageOf(error)) ?? [];
  return port !== undefined && Object.values(LISTENERS).every((listener) => listener.port(config) !== Number(port));
}
