import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { deleteEntries } from "../../api/deletion.js";
import type { Entry } from "../../api/listing.js";
import { type Closable, Opener } from "../../ui/dialog.js";
import { counted } from "../../ui/format.js";
import { Name } from "../../ui/name.js";
import { DeletionDialog } from "../deletion-dialog.js";

const NAMES_SHOWN = 5;

interface DeleteProps {
  bucket: string;
  entries: Entry[];
  onChanged(): void;
}

function Confirmation({ entries: chosen, ...dialog }: DeleteProps & Closable): VNode {
  // What was asked about stays the same while the listing behind it reloads.
  const [entries] = useState(chosen);
  const folders = entries.filter(({ kind }) => kind === "folder").length;
  const objects = entries.length - folders;
  const what = [objects && counted(objects, "object"), folders && counted(folders, "folder")].filter(Boolean);
  return (
    <DeletionDialog
      {...dialog}
      title={`Delete ${what.join(" and ")}?`}
      remove={(deletion) => deleteEntries(deletion, entries)}
    >
      <ul>
        {entries.slice(0, NAMES_SHOWN).map(({ key }) => (
          <li key={key}>
            <Name text={key} />
          </li>
        ))}
        {entries.length > NAMES_SHOWN && <li>and {(entries.length - NAMES_SHOWN).toLocaleString()} more</li>}
      </ul>
      <p>
        {folders > 0 && "A folder goes with everything in it. "}
        This cannot be undone unless the bucket has versioning on.
      </p>
    </DeletionDialog>
  );
}

export function DeleteEntries(props: DeleteProps): VNode {
  return (
    <Opener label="Delete" class="risky" disabled={props.entries.length === 0}>
      {(close) => <Confirmation {...props} onClose={close} />}
    </Opener>
  );
}
