import type { AccessKey } from "../../access/accounts.js";
import type { RunningConfig } from "../../config/schema.js";
import type { Handler, HttpRequest } from "../../http/types.js";
import type { Figures } from "../../metrics/figures.js";
import type { AdminService } from "../call.js";
import type { Sessions } from "./sessions.js";

/** The console has no storage rules of its own: it calls the other APIs with the user's key. */
export interface ConsoleParts extends AdminService {
  config: RunningConfig;
  version: string;
  /** The folder with the built page. */
  files: URL;
  /** Shared by all threads. */
  failedSignIns: Uint32Array;
  s3: Handler;
  cdnAs(key: AccessKey): Handler;
  figures(): Promise<Figures>;
}

export interface OpenCall extends ConsoleParts {
  sessions: Sessions;
  http: HttpRequest;
  query: Map<string, string>;
}

export interface Call extends OpenCall {
  key: AccessKey;
  /** The cookie's value. */
  token: string;
}
