import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { MAX_SHARE_SECONDS, type SharedLink } from "../../../admin/console/protocol.js";
import type { ObjectName } from "../../api/objects.js";
import { sendForJson } from "../../api/transport.js";
import { Copyable } from "../../ui/copy.js";
import { type Closable, Dialog, Opener } from "../../ui/dialog.js";
import { Choice } from "../../ui/fields.js";
import { formatTime } from "../../ui/format.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";

const LIFETIMES = { "10 minutes": 600, "1 hour": 3600, "1 day": 86_400, "7 days": MAX_SHARE_SECONDS };

function ShareDialog({ object, onClose }: Closable & { object: ObjectName }): VNode {
  const [seconds, setSeconds] = useState(String(LIFETIMES["1 hour"]));
  const load = useLoad(
    () => sendForJson<SharedLink>("link", { method: "POST", query: { ...object, seconds } }),
    [seconds],
  );
  return (
    <Dialog title="Share by link" onClose={onClose}>
      <Choice label="Expires after" initial={seconds} onChoose={setSeconds}>
        {Object.entries(LIFETIMES).map(([label, value]) => (
          <option key={label} value={value}>
            {label}
          </option>
        ))}
      </Choice>
      <Loaded load={load}>
        {({ url, expires }) => (
          <>
            <Copyable label="Link" text={url} />
            <p class="muted">
              Whoever has it can download the object until {formatTime(expires)}. Only revoking your key ends it sooner.
            </p>
          </>
        )}
      </Loaded>
      <div class="bar end">
        <button type="button" onClick={onClose}>
          Close
        </button>
      </div>
    </Dialog>
  );
}

export function Share({ object }: { object: ObjectName }): VNode {
  return <Opener label="Share">{(close) => <ShareDialog object={object} onClose={close} />}</Opener>;
}
