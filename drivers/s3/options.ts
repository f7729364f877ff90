// Part of the package's public types, so it imports nothing.

export interface S3Options {
  /** Without one, AWS in `region`. Several must all lead to the same storage. */
  endpoint?: string | string[];
  region?: string;
  key?: string;
  secret?: string;
  sessionToken?: string;
  /** In place of a key: the AWS SDK looks for credentials in its usual places, and renews them. */
  credentials?: "chain";
  /** True by default where there is an `endpoint`. */
  pathStyle?: boolean;
  systemBucket?: string;
  /** How long the backend may stay silent. */
  timeoutSeconds?: number;
}

export type BackendOptions = S3Options &
  Required<Pick<S3Options, "region" | "pathStyle" | "systemBucket" | "timeoutSeconds">> & { endpoint: string[] };

export function withDefaults(options: S3Options): BackendOptions {
  const { key, secret, sessionToken, credentials } = options;
  const { region = "us-east-1", systemBucket = "cistern-system", timeoutSeconds = 10 } = options;
  const { endpoint = `https://s3.${region}.amazonaws.com`, pathStyle = options.endpoint !== undefined } = options;
  return {
    endpoint: [endpoint].flat(),
    region,
    key,
    secret,
    sessionToken,
    credentials,
    pathStyle,
    systemBucket,
    timeoutSeconds,
  };
}
