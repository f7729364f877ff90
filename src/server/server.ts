/** A running server. */
export interface Server {
  /** Base URLs, with the ports that were really taken. A listener that is off has none. */
  readonly addresses: { readonly s3: string; readonly cloudFiles?: string; readonly admin?: string };
  readonly rootKey: { readonly id: string; readonly secret: string };
  /** What serves the S3 port: uWebSockets.js or `node:http`. */
  readonly engine: "uws" | "node";
  /** Whether this start made a new, empty store in the data folder. */
  readonly isNewStore: boolean;
  /** Resolves with the cause if the server stops by itself, and stays pending otherwise. */
  readonly failed: Promise<Error>;
  /** Reads the files of `tls` again, for new connections. Bad ones are logged, and the old certificate stays. */
  reloadCertificate(): Promise<void>;
  /** Turns `/~config` to 503 and keeps serving. Resolves after `drainSeconds`, or when the server closes. */
  drain(): Promise<void>;
  /** Lets running requests finish for up to `stopTimeoutSeconds`, then frees the ports and the data folder. */
  close(): Promise<void>;
}
