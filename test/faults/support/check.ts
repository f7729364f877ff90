import { isDeepStrictEqual } from "node:util";
import { expect } from "vitest";
import { checkNoLeaks } from "./leaks.js";
import { type Model, md5, PLAIN, type Slot, VERSIONED, type Version, type Writer } from "./model.js";
import { type Client, succeed, xmlElements, xmlField } from "./victim.js";

/** What the server holds is neither what it acknowledged nor what was in doubt. */
export class LostWrite extends Error {}

const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);

async function fetchText({ s3 }: Client, path: string) {
  const reply = await s3("GET", path);
  if (reply.status === 404) throw new LostWrite(`${path} is gone: ${reply.text()}`);
  return (await succeed(reply)).text();
}

async function read(client: Client, path: string) {
  const reply = await client.s3("GET", path).catch((cause) => {
    throw new LostWrite(`${path} cannot be read to its end.`, { cause });
  });
  if (reply.status === 404) return undefined;
  if (reply.status !== 200) throw new LostWrite(`${path} gives ${reply.status}: ${reply.text()}`);
  return { size: reply.bytes.length, md5: md5(reply.bytes), label: reply.headers["x-amz-meta-label"] };
}

async function readVersions(client: Client, slot: Slot, versionListing: string[]): Promise<Version[]> {
  if (slot.bucket === PLAIN) {
    const content = await read(client, slot.path);
    return content ? [{ content }] : [];
  }
  const versions: Version[] = [];
  for (const entry of versionListing.filter((entry) => xmlField(entry, "Key") === slot.key)) {
    const id = xmlField(entry, "VersionId");
    const isMarker = entry.startsWith("<DeleteMarker>");
    versions.push({ id, content: isMarker ? undefined : await read(client, `${slot.path}?versionId=${id}`) });
  }
  return versions;
}

const matches = (found: Version[], lawful?: Version[]) =>
  lawful?.length === found.length &&
  lawful.every(({ id, content }, at) => (!id || id === found[at].id) && isDeepStrictEqual(content, found[at].content));

/** Returns whether the request in doubt took effect. From here on, what was found counts as acknowledged. */
function settle({ tally }: Model, slot: Slot, found: Version[]) {
  const applied = matches(found, slot.inDoubt);
  if (!applied && !matches(found, slot.versions)) throw new LostWrite(JSON.stringify({ ...slot, found }, null, 1));
  tally.objectsRead += found.filter((version) => version.content).length;
  if (slot.inDoubt) tally.objectsInDoubt++;
  if (applied) tally.ofThoseApplied++;
  slot.versions = found;
  slot.inDoubt = undefined;
  return applied;
}

async function checkUpload(client: Client, writer: Writer, listing: string[], completed: boolean) {
  const listed = listing.filter((entry) => writer.slots.some(({ key }) => key === xmlField(entry, "Key")));
  const ids = listed.map((entry) => xmlField(entry, "UploadId"));
  if (writer.uploadInDoubt && ids.length > 0) {
    await succeed(client.s3("DELETE", `${writer.uploadInDoubt.path}?uploadId=${ids.pop()}`));
  }
  writer.uploadInDoubt = undefined;
  if (completed || (writer.upload?.abortInDoubt && ids.length === 0)) writer.upload = undefined;
  const { upload } = writer;
  if (!isDeepStrictEqual(ids, upload ? [upload.id] : [])) {
    throw new LostWrite(`The uploads are [${ids}], and should be [${upload?.id ?? ""}].`);
  }
  if (!upload) return;

  const parts = xmlElements(await fetchText(client, `${upload.slot.path}?uploadId=${upload.id}`), "Part");
  if (upload.partInDoubt && parts.length > upload.parts.length) upload.parts.push(upload.partInDoubt);
  Object.assign(upload, { partInDoubt: undefined, abortInDoubt: false });
  const found = parts.map((part) => [Number(xmlField(part, "Size")), /[0-9a-f]{32}/.exec(xmlField(part, "ETag"))[0]]);
  const lawful = upload.parts.map((part) => [part.length, md5(part)]);
  if (!isDeepStrictEqual(found, lawful)) throw new LostWrite(`The parts are [${found}], and should be [${lawful}].`);
}

async function checkListings(client: Client, model: Model, bucket: string) {
  const current = model.slots.filter((slot) => slot.bucket === bucket && slot.versions[0]?.content);
  const lawful = current.map(({ key, versions }) => [key, versions[0].content.size]);
  const overS3 = xmlElements(await fetchText(client, `/${bucket}?list-type=2`), "Contents");
  expect(overS3.map((entry) => [xmlField(entry, "Key"), Number(xmlField(entry, "Size"))])).toEqual(lawful);
  const { text, headers } = await succeed(client.cloudFiles("GET", `/${bucket}?format=json`));
  expect(JSON.parse(text() || "[]").map(({ name, bytes }) => [name, bytes])).toEqual(lawful);
  expect(Number(headers["x-container-object-count"])).toBe(lawful.length);
  expect(Number(headers["x-container-bytes-used"])).toBe(sum(lawful.map(([, size]) => Number(size))));
}

/** The whole check, on a server that has just started on `data` and has taken no write since. */
export async function checkAgainstModel(client: Client, model: Model, data: string) {
  const versions = xmlElements(await fetchText(client, `/${VERSIONED}?versions`), "Version|DeleteMarker");
  const uploadListings = await Promise.all([PLAIN, VERSIONED].map((name) => fetchText(client, `/${name}?uploads`)));
  const uploads = xmlElements(uploadListings.join(""), "Upload");
  const checkWriter = async (writer: Writer) => {
    let completed = false;
    for (const slot of writer.slots) {
      const applied = settle(model, slot, await readVersions(client, slot, versions));
      completed ||= applied && writer.upload?.slot === slot;
    }
    await checkUpload(client, writer, uploads, completed);
  };
  await Promise.all(model.writers.map(checkWriter));
  await Promise.all([PLAIN, VERSIONED].map((bucket) => checkListings(client, model, bucket)));

  const versionSizes = model.slots.flatMap((slot) => slot.versions.map(({ content }) => content?.size ?? 0));
  const partSizes = model.writers.flatMap(({ upload }) => upload?.parts.map((part) => part.length) ?? []);
  await checkNoLeaks(data, { versions: versionSizes.length, bytes: sum(versionSizes) + sum(partSizes) });
}
