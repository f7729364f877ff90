import type { Grant, HeaderMap, RetentionMode, Tag } from "./model.js";

export interface DefaultRetention {
  mode: RetentionMode;
  days?: number;
  years?: number;
}

export interface PublicAccessBlock {
  blockPublicAcls: boolean;
  ignorePublicAcls: boolean;
  blockPublicPolicy: boolean;
  restrictPublicBuckets: boolean;
}

export type Ownership = "BucketOwnerEnforced" | "BucketOwnerPreferred" | "ObjectWriter";

export interface LifecycleRule {
  id: string;
  enabled: boolean;
  /** All that is given must hold. */
  filter: { prefix?: string; tags?: Tag[]; sizeOver?: number; sizeUnder?: number };
  /** The rule came with a bare `Prefix` and no `Filter`, and is shown that way again. */
  legacyPrefix?: boolean;
  expiration?: { days?: number; date?: number; loneDeleteMarkers?: boolean };
  oldVersions?: { days: number; keep?: number };
  abortUploadsAfterDays?: number;
}

export interface CorsRule {
  id?: string;
  origins: string[];
  methods: string[];
  headers: string[];
  exposed: string[];
  maxAgeSeconds?: number;
}

export interface WebsiteRedirect {
  protocol?: "http" | "https";
  host?: string;
  status?: number;
  replaceKey?: string;
  replacePrefix?: string;
}

export interface Website {
  redirectAll?: Pick<WebsiteRedirect, "protocol" | "host">;
  indexSuffix?: string;
  errorKey?: string;
  rules?: { prefix?: string; errorStatus?: number; redirect: WebsiteRedirect }[];
}

export interface BucketSettings {
  /** A container's metadata. */
  metadata?: HeaderMap;
  /** When a container was last the subject of a PUT or POST. */
  modified?: number;
  versioning?: "Enabled" | "Suspended";
  objectLock?: { defaultRetention?: DefaultRetention };
  lifecycle?: LifecycleRule[];
  /** Came with the rules, and is shown with them. It would bear only on transitions. */
  transitionMinimum?: "varies_by_storage_class";
  tags?: Tag[];
  /** Without any, the owner has full control. */
  grants?: Grant[];
  /** The JSON as it was sent. */
  policy?: string;
  publicAccessBlock?: PublicAccessBlock;
  /** Without one, ACLs work as under `ObjectWriter`. */
  ownership?: Ownership;
  cors?: CorsRule[];
  website?: Website;
}
