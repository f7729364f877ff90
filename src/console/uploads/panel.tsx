import type { VNode } from "preact";
import { explain } from "../api/errors.js";
import { counted, formatBytes } from "../ui/format.js";
import { Name, visible } from "../ui/name.js";
import { isUnfinished, type Upload, uploads, useUploads } from "./queue.js";

const MAX_ROWS = 30;
const STATES_IN_ORDER = ["failed", "running", "waiting", "cancelled"] as const;

function Row({ upload }: { upload: Upload }): VNode {
  const { key, state, file, bytesSent, error } = upload;
  return (
    <li>
      <Name text={key} />
      {isUnfinished(upload) ? (
        <button
          type="button"
          class="small"
          aria-label={`Cancel ${visible(key)}`}
          onClick={() => uploads.cancel([upload])}
        >
          Cancel
        </button>
      ) : (
        <span class="muted">{state}</span>
      )}
      {state === "running" && <progress aria-label={visible(key)} max={file.size || 1} value={bytesSent} />}
      {state === "failed" && <p class="fault">{explain(error)}</p>}
    </li>
  );
}

export function UploadPanel(): VNode | null {
  const all = useUploads(() => uploads.all.slice());
  if (all.length === 0) return null;
  const inState = (wanted: Upload["state"]): Upload[] => all.filter(({ state }) => state === wanted);
  const isBusy = all.some(isUnfinished);
  const wanted = all.filter(({ state }) => state !== "cancelled" && state !== "failed");
  const total = wanted.reduce((sum, { file }) => sum + file.size, 0);
  const sent = wanted.reduce((sum, { bytesSent }) => sum + bytesSent, 0);
  return (
    <section class="uploads" aria-label="Uploads">
      <div class="bar">
        <strong role="status" class="grow">
          Uploaded {inState("done").length.toLocaleString()} of {counted(all.length, "file")}
        </strong>
        {inState("failed").length > 0 && (
          <button type="button" class="small" onClick={() => uploads.retryFailed()}>
            Retry failed
          </button>
        )}
        <button type="button" class="small" onClick={() => (isBusy ? uploads.cancel(uploads.all) : uploads.clear())}>
          {isBusy ? "Cancel all" : "Close"}
        </button>
      </div>
      {isBusy && (
        <p class="muted">
          {formatBytes(sent)} of {formatBytes(total)}. Keep this tab open.
        </p>
      )}
      <ul>
        {STATES_IN_ORDER.flatMap(inState)
          .slice(0, MAX_ROWS)
          .map((upload) => (
            <Row key={upload.id} upload={upload} />
          ))}
      </ul>
    </section>
  );
}
