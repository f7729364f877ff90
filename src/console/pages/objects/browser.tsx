import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Cursor, type Entry, type Listing, type ListQuery, listObjects, listVersions } from "../../api/listing.js";
import { folderOf, go, linkTo } from "../../route.js";
import { useSession } from "../../session-context.js";
import { Check, Choice, onSubmitted } from "../../ui/fields.js";
import { Breadcrumbs, Heading } from "../../ui/heading.js";
import { Pager, usePaging } from "../../ui/pager.js";
import { Empty, Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";
import { uploads, useUploads } from "../../uploads/queue.js";
import { DeleteEntries } from "./delete-entries.js";
import { EntryTable } from "./entry-table.js";
import { DropZone, type Folder, UploadButtons } from "./upload-controls.js";

const PAGE_SIZES = [100, 1000] as const;

async function listFolder(query: ListQuery, withDeleted: boolean): Promise<Listing & { folder: string }> {
  const { entries, next } = await (withDeleted ? listVersions : listObjects)(query);
  const folder = folderOf(query.prefix);
  // Tools mark a folder with an empty object of its name.
  const shown = entries.filter(({ key, size, isLatest }) => isLatest !== false && (key !== folder || size));
  return { entries: shown, next, folder };
}

function Nothing({ search, hasMore }: { search: string; hasMore: boolean }): VNode {
  const { mayChangeObjects } = useSession();
  if (hasMore) return <Empty title="Nothing to show on this page">Use Previous or Next.</Empty>;
  if (search)
    return <Empty title="No name starts that way">The search minds upper and lower case. Try fewer letters.</Empty>;
  return (
    <Empty title="Nothing here yet">
      {mayChangeObjects ? "Drag files or folders here, or use the upload buttons." : "Go up to see other folders."}
    </Empty>
  );
}

function Search({ bucket, folder, search }: Folder & { search: string }): VNode {
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    if (input.current) input.current.value = search;
  }, [folder, search]);
  const submit = onSubmitted((fields) => go({ page: "objects", bucket, prefix: folder + fields.exact("search") }));
  return (
    <search class="grow">
      <form class="bar search" onSubmit={submit}>
        <input
          ref={input}
          type="search"
          name="search"
          aria-label="Search by prefix"
          placeholder="Names that start with…"
          autocapitalize="none"
          autocomplete="off"
        />
        <button type="submit">Search</button>
      </form>
    </search>
  );
}

export function Browser({ bucket, prefix }: { bucket: string; prefix: string }): VNode {
  const { mayChangeObjects } = useSession();
  const folder = folderOf(prefix);
  const search = prefix.slice(folder.length);
  const [limit, setLimit] = useState<number>(PAGE_SIZES[0]);
  const [withDeleted, setWithDeleted] = useState(false);
  const paging = usePaging<Cursor>(JSON.stringify([prefix, limit, withDeleted]));
  const uploadRounds = useUploads(() => uploads.rounds);
  const load = useLoad(
    (signal) => listFolder({ bucket, prefix, limit, from: paging.cursor ?? {}, signal }, withDeleted),
    [prefix, limit, withDeleted, paging.cursor, uploadRounds],
  );
  // A choice holds only for the listing that it was made in, so nothing out of sight is ever deleted.
  const [choice, setChoice] = useState<{ of?: Listing; entries: Set<Entry> }>({ entries: new Set() });
  const chosen = choice.of === load.data ? choice.entries : new Set<Entry>();
  useLayoutEffect(() => {
    scrollTo(0, 0);
  }, [prefix, paging.number]);
  const hasPages = paging.number > 1 || load.data?.next !== undefined;
  return (
    <DropZone bucket={bucket} folder={folder}>
      <Breadcrumbs bucket={bucket} folder={folder} />
      <Heading title={folder ? (folder.split("/").at(-2) ?? "") : bucket}>
        <a class="button" href={linkTo({ page: "settings", bucket })}>
          Settings
        </a>
        {mayChangeObjects && <UploadButtons bucket={bucket} folder={folder} />}
      </Heading>
      <div class="bar tools">
        <Search bucket={bucket} folder={folder} search={search} />
        <Check
          label="Show deleted"
          checked={withDeleted}
          onChange={(event) => setWithDeleted(event.currentTarget.checked)}
        />
        <button type="button" onClick={load.reload}>
          Refresh
        </button>
        {mayChangeObjects && <DeleteEntries bucket={bucket} entries={[...chosen]} onChanged={load.reload} />}
      </div>
      <Loaded load={load}>
        {(listing) =>
          listing.entries.length === 0 ? (
            <Nothing search={search} hasMore={hasPages} />
          ) : (
            <EntryTable
              bucket={bucket}
              {...listing}
              chosen={chosen}
              onChoose={(entries) => setChoice({ of: listing, entries })}
            />
          )
        }
      </Loaded>
      <Pager paging={paging} next={load.data?.next} isLoading={load.isLoading}>
        {(hasPages || limit !== PAGE_SIZES[0]) && (
          <Choice label="Per page" initial={limit} onChoose={(size) => setLimit(Number(size))}>
            {PAGE_SIZES.map((size) => (
              <option key={size}>{size}</option>
            ))}
          </Choice>
        )}
      </Pager>
    </DropZone>
  );
}
