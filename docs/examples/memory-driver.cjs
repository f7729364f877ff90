// A driver that keeps everything in memory. It leaves out file_copy, so copies get 501.
const { createHash } = require("node:crypto");
const { Readable } = require("node:stream");

exports.createDriver = (options, ready) => {
  const buckets = new Map();
  const refuse = (callback, status, Code) => callback(status, null, { Error: { Code, Message: Code } });

  const driver = {
    container_list(callback) {
      const Bucket = [...buckets].map(([Name, { created }]) => ({ Name, CreationDate: created }));
      callback(200, {}, { ListAllMyBucketsResult: { Buckets: { Bucket } } });
    },
    container_create(name, _options, _stream, callback) {
      if (!buckets.has(name)) buckets.set(name, { created: new Date().toISOString(), files: new Map() });
      callback(200, {});
    },
    container_delete(name, callback) {
      if (buckets.get(name)?.files.size > 0) return refuse(callback, 409, "BucketNotEmpty");
      buckets.delete(name);
      callback(204, {});
    },
    file_list(name, _options, callback) {
      const Contents = [...(buckets.get(name)?.files ?? [])].map(([Key, { bytes, headers }]) => ({
        Key,
        Size: bytes.length,
        ETag: headers.etag,
        LastModified: headers["last-modified"],
      }));
      callback(200, {}, { ListBucketResult: { Name: name, IsTruncated: "false", Contents } });
    },
    file_create(name, key, _options, metadata, stream, callback) {
      const chunks = [];
      stream.on("data", (chunk) => chunks.push(chunk));
      stream.on("end", () => {
        if (!buckets.has(name)) return refuse(callback, 404, "NoSuchBucket");
        const bytes = Buffer.concat(chunks);
        const etag = `"${createHash("md5").update(bytes).digest("hex")}"`;
        const headers = { ...metadata, etag, "last-modified": new Date().toUTCString() };
        buckets.get(name).files.set(key, { bytes, headers });
        callback(200, { etag });
      });
    },
    file_read(name, key, { head }, callback) {
      const file = buckets.get(name)?.files.get(key);
      if (!file) return refuse(callback, 404, "NoSuchFile");
      callback(200, file.headers, null, head ? null : Readable.from([file.bytes]));
    },
    file_delete(name, key, callback) {
      if (!buckets.get(name)?.files.delete(key)) return refuse(callback, 404, "NoSuchFile");
      callback(204, {});
    },
    get_config: () => ({ type: "memory", option: {} }),
  };

  options.logger.info("The memory driver is ready");
  setImmediate(ready, driver);
  return driver;
};
