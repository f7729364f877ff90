/** What the console's page and its server agree on. The page bundles this file, so it imports nothing. */

export const CONSOLE_PATH = "/~console";

/** Only a script on the console's own origin can send it. Signing in takes any value. */
export const PROOF_HEADER = "x-console-proof";

/** A refusal that the page expects, such as "this bucket has no policy", comes as a 200 with its status here. */
export const STATUS_HEADER = "x-console-status";

/** An object's own Cache-Control, since the reply's is always no-store. */
export const STORED_CACHE_HEADER = "x-console-cache-control";

/** The type of every body that comes from the S3 API, so that no browser takes one for a page or a script. */
export const RELAYED_TYPE = "application/octet-stream";

export const MAX_SHARE_SECONDS = 7 * 86_400;

export interface Session {
  keyId: string;
  account: string;
  isAdministrator: boolean;
  mayChangeBuckets: boolean;
  mayChangeObjects: boolean;
  /** Stands in for the proof in the address of a download, an image or a video. */
  ticket: string;
  server: { version: string; region: string; s3Url: string; cloudFilesUrl?: string };
}

export interface SignedIn {
  proof: string;
  session: Session;
}

export interface Amounts {
  bytes: number;
  objects: number;
}

export interface BucketFigures extends Amounts {
  account: string;
  /** Shown to the bucket's own account only. */
  quota?: Partial<Amounts>;
}

export interface SharedLink {
  url: string;
  expires: number;
}

/** Counts run from the start of `server`, and leave out health checks and the reading of metrics. */
export interface Activity {
  time: number;
  /** Tells one run of one server from all others. */
  server: string;
  requests: number;
  clientErrors: number;
  serverErrors: number;
  /** How many requests took no longer than each bound. */
  latencies: { seconds: number; count: number }[];
  /** Only a driver with a disk of its own has it. */
  space?: { objects: number; storedBytes: number; freeBytes: number };
}
