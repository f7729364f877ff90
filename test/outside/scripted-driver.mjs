// Holds one object, "0123456789". A key is the JSON of how to answer a request for a range of it.
import { Readable } from "node:stream";

const WHOLE = { headers: { "content-length": 10 }, chunks: ["0123456789"] };

export function createDriver(_options, ready) {
  const driver = {
    container_list: (callback) => callback(200, {}, { ListAllMyBucketsResult: {} }),
    file_list: (Size, _asked, callback) => callback(200, {}, { ListBucketResult: { Contents: { Key: "k", Size } } }),
    file_read(_bucket, key, { method, range }, callback) {
      const { code = 200, headers, chunks } = range ? JSON.parse(key) : WHOLE;
      const data = { get: () => Readable.from(chunks.map((text) => Buffer.from(text))), head: () => null }[method]();
      callback(code, { etag: "e", ...headers }, null, data);
    },
  };
  setImmediate(ready, driver);
  return driver;
}
