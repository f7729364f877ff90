/** The callback API of the Blob service's drivers. Header and option names are lower-case. */

export type Fields = Record<string, string | number | boolean | undefined>;

/** What an upload needs of a stream. Any `Readable` will do. */
export interface DataStream {
  on(event: string, listener: (...values: never[]) => void): unknown;
}

/** Node's `Readable`, described by what a download needs, so that these types stand without Node's. */
export interface ResponseData extends AsyncIterable<Uint8Array> {
  on(event: string, listener: (...values: never[]) => void): unknown;
  pipe<Destination extends object>(destination: Destination): Destination;
  destroy(): unknown;
}

export interface ErrorBody {
  Error: { Code: string; Message: string };
}

export interface BucketList {
  ListAllMyBucketsResult: { Buckets: { Bucket: { Name: string; CreationDate: string }[] } };
}

/** An element without text is `{}`. */
type Text = string | Record<string, never>;

export interface ObjectList {
  ListBucketResult: {
    Name: string;
    Prefix: Text;
    Marker: Text;
    MaxKeys: string;
    Delimiter?: string;
    IsTruncated: string;
    NextMarker?: string;
    Contents: {
      Key: string;
      LastModified: string;
      ETag: string;
      Size: string;
      Owner: { ID: string; DisplayName: string };
      StorageClass: string;
    }[];
    CommonPrefixes?: { Prefix: string }[];
  };
}

export interface CopyResult {
  CopyObjectResult: { LastModified: string; ETag: string };
}

export type Callback<Body = never> = (
  code: number,
  headers: Record<string, string> | null,
  body: Body | ErrorBody | null,
  data: ResponseData | null,
) => void;

export type Logger = Record<"debug" | "info" | "warn" | "error", (message: string) => void>;

export interface CallbackDriver {
  container_list(callback: Callback<BucketList>): void;
  container_create(bucket: string, options: Fields | null, data: DataStream | null, callback: Callback): void;
  container_delete(bucket: string, callback: Callback): void;
  container_options(bucket: string, options: Fields | null, callback: Callback): void;
  file_list(bucket: string, options: Fields | null, callback: Callback<ObjectList>): void;
  file_read(bucket: string, key: string, options: Fields | null, callback: Callback): void;
  file_create(
    bucket: string,
    key: string,
    options: Fields | null,
    metadata: Fields,
    data: DataStream,
    callback: Callback,
  ): void;
  file_copy(
    bucket: string,
    key: string,
    sourceBucket: string,
    sourceKey: string,
    options: Fields | null,
    metadata: Fields | null,
    callback: Callback<CopyResult>,
  ): void;
  file_delete(bucket: string, key: string, callback: Callback): void;
  get_config(): { type: string; option: Record<string, unknown> };
  /** Waits for the calls made so far, then ends the driver's threads and lets go of its storage. */
  close(callback?: () => void): void;
}

/** After a failed start, `error` says why and every call answers 503. */
export type ReadyCallback = (driver: CallbackDriver, error?: Error) => void;
