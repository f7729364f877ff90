/** SQLite's encoding of a row. Bytes that make no sense throw a `RangeError`. */
import type { SqlValue } from "../../../../workers/sqlite/connection.js";

const INTEGER_BYTES = [0, 1, 2, 3, 4, 6];
const TYPE = { null: 0, longInteger: 6, zero: 8, one: 9, firstBlob: 12 };

export function readVarint(bytes: Buffer, start: number): [value: number, end: number] {
  let value = 0;
  for (let at = start; at < start + 8; at++) {
    const byte = bytes.readUInt8(at);
    value = value * 128 + (byte & 0x7f);
    if (byte < 0x80) return [value, at + 1];
  }
  throw new RangeError("No catalog holds so large a number.");
}

function readValue(record: Buffer, at: number, type: number): [value: SqlValue, bytes: number] {
  if (type === TYPE.null) return [null, 0];
  if (type === TYPE.zero || type === TYPE.one) return [type - TYPE.zero, 0];
  if (type === TYPE.longInteger) return [Number(record.readBigInt64BE(at)), 8];
  const width = INTEGER_BYTES[type];
  if (width) return [record.readIntBE(at, width), width];
  const length = Math.floor((type - TYPE.firstBlob) / 2);
  if (length < 0 || at + length > record.length) throw new RangeError("A value does not fit its record.");
  return [type % 2 === 0 ? record.subarray(at, at + length) : record.toString("utf8", at, at + length), length];
}

export function readRecord(record: Buffer): SqlValue[] {
  const [headerBytes, firstType] = readVarint(record, 0);
  const values: SqlValue[] = [];
  let valueAt = headerBytes;
  for (let typeAt = firstType; typeAt < headerBytes; ) {
    const [type, next] = readVarint(record, typeAt);
    const [value, bytes] = readValue(record, valueAt, type);
    values.push(value);
    [typeAt, valueAt] = [next, valueAt + bytes];
  }
  if (valueAt !== record.length) throw new RangeError("The values do not fill their record.");
  return values;
}
