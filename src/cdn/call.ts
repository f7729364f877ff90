import type { HttpRequest } from "../http/types.js";
import type { Address } from "../store/containers.js";
import type { Store } from "../store/store.js";

export interface SmtpSettings {
  host: string;
  port: number;
  tls: "starttls" | "implicit" | "none";
  from: string;
  user?: string;
  password?: string;
}

export interface CdnSettings {
  /** Public base URLs, with no slash at the end. */
  url?: string;
  sslUrl?: string;
  streamingUrl?: string;
  /** Where this server delivers, for when no public URL is set. */
  deliveryPort: number;
  deliverySecure: boolean;
  domain?: string;
  /** Where each cache takes purges. */
  edges: string[];
  smtp?: SmtpSettings;
  authDisabled: boolean;
}

/** An authorised management request on the caller's own account. */
export interface Call {
  store: Store;
  settings: CdnSettings;
  http: HttpRequest;
  address: Address;
}
