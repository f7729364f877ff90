// Part of the package's public types, so it imports nothing.

export interface S3Options {
  /** Without one, AWS in `region`. */
  endpoint?: string;
  region?: string;
  key: string;
  secret: string;
  /** True by default where there is an `endpoint`. */
  pathStyle?: boolean;
  systemBucket?: string;
  /** How long the backend may stay silent. */
  timeoutSeconds?: number;
}

export function withDefaults(options: S3Options): Required<S3Options> {
  const { key, secret, region = "us-east-1", systemBucket = "cistern-system", timeoutSeconds = 10 } = options;
  const { endpoint = `https://s3.${region}.amazonaws.com`, pathStyle = options.endpoint !== undefined } = options;
  return { endpoint, region, key, secret, pathStyle, systemBucket, timeoutSeconds };
}
