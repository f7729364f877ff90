import { listenWithNode, nodeCanSharePort } from "./node/listener.js";
import type { Engine, Listener, ListenOptions } from "./types.js";
import { listenWithUws } from "./uws/listener.js";

export function listen(engine: Engine, options: ListenOptions): Promise<Listener> {
  return engine === "uws" ? listenWithUws(options) : listenWithNode(options);
}

/** Whether several threads can listen on one port, with the kernel spreading connections among them. */
export function canSharePort(engine: Engine): boolean {
  return engine === "uws" ? process.platform === "linux" : nodeCanSharePort();
}
