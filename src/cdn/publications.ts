/** Which containers are on the CDN. This is kept apart from the containers, which need not exist. */
import { randomBytes } from "node:crypto";
import type { NameQuery, RecordStorage } from "../../drivers/driver.js";
import { StoreError } from "../base/errors.js";
import { publicationRecord as byName, type ContainerName, type Publication } from "../base/publication.js";

const DEFAULT_TTL_SECONDS = 72 * 3600;
const ID_BYTES = 16;
const REMOVALS_PER_PAGE = 1000;

export type { ContainerName, Publication };

export type PublicationChange = Partial<Omit<Publication, "id" | "ending">>;

const byId = (id: string): string => `cdn-id/${id}`;

export function findPublication(driver: RecordStorage, name: ContainerName): Promise<Publication | undefined> {
  return driver.getRecord<Publication>(byName(name));
}

export function required(publication: Publication | undefined): Publication {
  if (!publication) throw new StoreError("NoSuchBucket", "The container has never been CDN-enabled.");
  return publication;
}

/** The container behind a public URL, if it is enabled. */
export async function findEnabled(
  driver: RecordStorage,
  id: string,
): Promise<(Publication & ContainerName) | undefined> {
  const name = await driver.getRecord<ContainerName>(byId(id));
  const publication = name && (await findPublication(driver, name));
  return name && publication?.enabled && publication.id === id ? { ...name, ...publication } : undefined;
}

export async function listPublications(
  driver: RecordStorage,
  account: string,
  { prefix, after, limit }: NameQuery,
): Promise<(Publication & { container: string })[]> {
  const base = byName({ account, container: "" });
  const records = await driver.listRecords<Publication>({ prefix: base + prefix, after: base + after, limit });
  return records.map(({ name, value }) => ({ ...value, container: name.slice(base.length) }));
}

/** Who says anew whether the name is public overrules a delete that came before. */
function changed(old: Publication, change: PublicationChange): Publication {
  return { ...old, ...change, ending: change.enabled === undefined ? old.ending : undefined };
}

export async function changePublication(
  driver: RecordStorage,
  name: ContainerName,
  change: PublicationChange,
): Promise<Publication> {
  return required(await driver.changeRecord<Publication>(byName(name), (old) => changed(required(old), change)));
}

/** Like `changePublication`, but makes what is missing, and enables unless `change` says otherwise. */
export async function publish(
  driver: RecordStorage,
  { account, container }: ContainerName,
  change: PublicationChange,
): Promise<{ before: Publication | undefined; after: Publication }> {
  const name = { account, container };
  const known = await findPublication(driver, name);
  const id = known?.id ?? randomBytes(ID_BYTES).toString("hex");
  // The ID goes first: on its own it opens nothing, whereas a publication without it would have dead URLs.
  if (!known) await driver.changeRecord<ContainerName>(byId(id), () => name);
  let before: Publication | undefined;
  const written = await driver.changeRecord<Publication>(byName(name), (old) => {
    before = old;
    const base = old ?? { id, enabled: true, ttl: DEFAULT_TTL_SECONDS, logRetention: false };
    return changed(base, { enabled: true, ...change });
  });
  const after = required(written);
  const lostRace = after.id !== id;
  if (lostRace) await driver.changeRecord(byId(id), () => undefined);
  return { before, after };
}

/** Ends every public URL of an account, for good. */
export async function removePublications(driver: RecordStorage, account: string): Promise<void> {
  for (;;) {
    const page = await listPublications(driver, account, { prefix: "", after: "", limit: REMOVALS_PER_PAGE });
    if (page.length === 0) return;
    for (const { container, id } of page) {
      await driver.changeRecord(byId(id), () => undefined);
      await driver.changeRecord(byName({ account, container }), () => undefined);
    }
  }
}
