import type { DriverLink } from "../../drivers/host.js";
import type { RunningConfig } from "../config/schema.js";
import type { TlsIdentity } from "../http/types.js";
import type { ListenerName, ListenerPlan } from "./listeners.js";

/** A front thread's `workerData`. */
export interface FrontSetup {
  config: RunningConfig;
  link: DriverLink;
  listeners: ListenerPlan[];
  /** By listener, where all threads accept from one socket. */
  descriptors: Partial<Record<ListenerName, number>>;
  tls: TlsIdentity | undefined;
  /** One shared cell, which is 1 once every listener of every thread listens. */
  started: Int32Array;
  /** One shared cell, which is 1 once the log has told of cut headers. */
  toldOfCutHeaders: Int32Array;
  failedSignIns: Uint32Array;
  /** True for one thread of the server. */
  runsJobs: boolean;
  /** Every thread's row of metrics, and which is this one's. */
  metrics: { rows: Float64Array[]; own: number };
}

export type FrontOrder =
  { type: "certificate"; tls: TlsIdentity } | { type: "drain" } | { type: "stop"; graceMs: number };

/** After `failed` the thread still waits for `stop`: ending with open sockets would abort the process. */
export type FrontReport = { type: "ready" } | { type: "failed"; message: string };
