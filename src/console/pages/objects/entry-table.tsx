import type { VNode } from "preact";
import type { Entry } from "../../api/listing.js";
import { contentAddress } from "../../api/objects.js";
import { linkTo } from "../../route.js";
import { useSession } from "../../session-context.js";
import { formatBytes, formatTime } from "../../ui/format.js";
import { Name, visible } from "../../ui/name.js";

interface TableProps {
  bucket: string;
  folder: string;
  entries: Entry[];
  chosen: Set<Entry>;
  onChoose(entries: Set<Entry>): void;
}

export function EntryTable({ bucket, folder, entries, chosen, onChoose }: TableProps): VNode {
  const session = useSession();
  const choosable = entries.filter(({ kind }) => kind !== "delete marker");
  const isAllChosen = chosen.size > 0 && chosen.size === choosable.length;
  const toggle = (entry: Entry): void => {
    const next = new Set(chosen);
    if (!next.delete(entry)) next.add(entry);
    onChoose(next);
  };

  /** Keyed by place and not by name, so that the next page reuses these elements. */
  function row(entry: Entry, place: number): VNode {
    const { kind, key, size, modified } = entry;
    const name = key.slice(folder.length);
    const link = kind === "folder" ? { page: "objects", bucket, prefix: key } : { page: "object", bucket, key };
    return (
      <tr key={place}>
        {session.mayChangeObjects && (
          <td class="tick">
            {kind !== "delete marker" && (
              <input
                type="checkbox"
                aria-label={`Select ${visible(name)}`}
                checked={chosen.has(entry)}
                onChange={() => toggle(entry)}
              />
            )}
          </td>
        )}
        <td class="main">
          <a class={kind === "folder" ? "entry folder" : "entry"} href={linkTo(link)}>
            <Name text={name} />
          </a>
        </td>
        <td class="number">
          {kind === "delete marker" ? <span class="badge">deleted</span> : size !== undefined && formatBytes(size)}
        </td>
        <td class="wide">{formatTime(modified)}</td>
        <td class="wide">
          {kind === "object" && (
            <a
              href={contentAddress(session, { bucket, key }, "download")}
              download
              aria-label={`Download ${visible(name)}`}
            >
              Download
            </a>
          )}
        </td>
      </tr>
    );
  }

  return (
    <table>
      <thead>
        <tr>
          {session.mayChangeObjects && (
            <th class="tick">
              <input
                type="checkbox"
                aria-label="Select all on this page"
                checked={isAllChosen}
                indeterminate={chosen.size > 0 && !isAllChosen}
                onChange={() => onChoose(new Set(isAllChosen ? [] : choosable))}
              />
            </th>
          )}
          <th>Name</th>
          <th class="number">Size</th>
          <th class="wide">Modified</th>
          <th class="wide">
            <span class="unseen">Actions</span>
          </th>
        </tr>
      </thead>
      <tbody>{entries.map(row)}</tbody>
    </table>
  );
}
