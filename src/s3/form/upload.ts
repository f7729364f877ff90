import { type ByteSource, bufferIfSmall, toSource } from "../../base/bytes.js";
import { hasCode, StoreError } from "../../base/errors.js";
import { type FormField, type FormFile, isForm, readForm } from "../../http/form.js";
import type { HttpRequest } from "../../http/types.js";
import type { Fields } from "./fields.js";

/** For all that is not the file: S3's limit. */
const MAX_FIELD_BYTES = 20 * 1024;
const FILENAME = /\$\{filename\}/g;

type Part = FormField | FormFile;

export interface FormUpload {
  fields: Fields;
  /** Ends only when the rest of the form has been read and is sound. */
  file: ByteSource;
}

const notOneFile = (): StoreError =>
  new StoreError("InvalidArgument", "The form needs exactly one field named file.", {
    details: { ArgumentName: "file" },
  });

const fieldsTooLarge = (): StoreError =>
  new StoreError("MaxMessageLengthExceeded", `A form's fields may have at most ${MAX_FIELD_BYTES} bytes together.`);

function inS3Terms(error: unknown): never {
  throw hasCode(error, "BadRequest") ? new StoreError("MalformedPOSTRequest", (error as Error).message) : error;
}

/** Some clients give every part a file name, so only its own name tells the file from a field. */
async function textOf(part: Part, limit: number): Promise<string> {
  if (part.kind === "field") return part.value;
  const bytes = await bufferIfSmall(part.body, limit);
  if (!Buffer.isBuffer(bytes)) throw fieldsTooLarge();
  return bytes.toString();
}

/** Reads up to the next part named `file`, or to the end. */
async function readFields(parts: AsyncIterator<Part, void>): Promise<{ fields: Map<string, string>; file?: Part }> {
  const fields = new Map<string, string>();
  let room = MAX_FIELD_BYTES;
  for (let next = await parts.next(); !next.done; next = await parts.next()) {
    const name = next.value.name.toLowerCase();
    if (name === "file") return { fields, file: next.value };
    const value = await textOf(next.value, room);
    // The extra byte makes empty parts count too.
    room -= Buffer.byteLength(name + value) + 1;
    if (room < 0) throw fieldsTooLarge();
    if (name === "key" && fields.has(name)) throw new StoreError("InvalidArgument", "A form may have only one key.");
    fields.set(name, fields.has(name) ? `${fields.get(name)},${value}` : value);
  }
  return { fields };
}

function contentOf(file: Part): ByteSource {
  if (file.kind === "file") return file.body;
  // A text area is read as UTF-8, and bytes that are not have been replaced by now.
  if (file.value.includes("\ufffd"))
    throw new StoreError("InvalidArgument", "A file that is not text needs a file name.");
  return toSource(Buffer.from(file.value));
}

/** Reads a form as far as its file. Fields after the file count for nothing, as in S3. */
export async function openUpload(http: HttpRequest): Promise<FormUpload> {
  if (!isForm(http)) {
    throw new StoreError("PreconditionFailed", "A POST to a bucket must be of the type multipart/form-data.");
  }
  const parts = readForm(http);
  const { fields, file } = await readFields(parts).catch(inS3Terms);
  if (!file) throw notOneFile();

  // Some browsers send the whole path.
  const filename = (file.kind === "file" && file.filename.split(/[/\\]/).pop()) || "";
  let size = 0;
  for (const [name, value] of fields) {
    const expanded = value.replace(FILENAME, () => filename);
    size += expanded.length;
    if (size > MAX_FIELD_BYTES) throw fieldsTooLarge();
    fields.set(name, expanded);
  }

  const content = contentOf(file);
  const read = async (): Promise<Buffer | undefined> => {
    const chunk = await content.read();
    if (!chunk && (await readFields(parts)).file) throw notOneFile();
    return chunk;
  };
  return { fields, file: { read: () => read().catch(inS3Terms), close: () => content.close() } };
}
