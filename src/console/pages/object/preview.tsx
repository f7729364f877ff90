import type { HeadObjectOutput } from "@aws-sdk/client-s3";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { contentAddress, type ObjectName, readText } from "../../api/objects.js";
import { useSession } from "../../session-context.js";
import { Card } from "../../ui/card.js";
import { formatBytes } from "../../ui/format.js";
import { visible } from "../../ui/name.js";
import { Loaded } from "../../ui/states.js";
import { useLoad } from "../../ui/use-load.js";

const MAX_TEXT_BYTES = 256 * 1024;
const MAX_IMAGE_BYTES = 64 * 1024 * 1024;

/** Many clients store everything as octet-stream, so the name counts too. */
const IMAGE = { type: /^image\//i, name: /\.(?:png|jpe?g|gif|webp|avif|bmp)$/i };
const VIDEO = { type: /^(?:video|audio)\//i, name: /\.(?:mp4|m4v|webm|mov|ogv|mp3|ogg|wav|flac)$/i };

interface PreviewProps {
  object: ObjectName;
  head: HeadObjectOutput;
}

const NoPreview = (): VNode => <p class="muted">The browser cannot show this object. Download it to open it.</p>;

function Text({ object, head }: PreviewProps): VNode {
  const load = useLoad(async () => ({ text: await readText(object, MAX_TEXT_BYTES) }), []);
  const isCut = (head.ContentLength ?? 0) > MAX_TEXT_BYTES;
  return (
    <Loaded load={load}>
      {({ text }) =>
        text === undefined ? (
          <NoPreview />
        ) : (
          <>
            <pre class="text">{text}</pre>
            {isCut && <p class="muted">These are the first {formatBytes(MAX_TEXT_BYTES)}. Download it to see all.</p>}
          </>
        )
      }
    </Loaded>
  );
}

function Content({ object, head }: PreviewProps): VNode {
  const session = useSession();
  const [hasFailed, setFailed] = useState(false);
  const { ContentType: type = "", ContentLength: size = 0, ETag = "" } = head;
  const is = (kind: typeof IMAGE): boolean => kind.type.test(type) || kind.name.test(object.key);
  // A browser reuses an image that the page has shown at the same address.
  const address = `${contentAddress(session, object, "preview")}&etag=${encodeURIComponent(ETag)}`;
  const media = { src: address, onError: () => setFailed(true) };
  if (size === 0) return <p class="muted">The object is empty.</p>;
  if (hasFailed || (is(IMAGE) && size > MAX_IMAGE_BYTES)) return <NoPreview />;
  if (is(IMAGE)) return <img class="media" alt={visible(object.key)} {...media} />;
  if (is(VIDEO)) return <video class="media" controls preload="metadata" {...media} />;
  return <Text object={object} head={head} />;
}

export function Preview(props: PreviewProps): VNode {
  return (
    <Card title="Preview">
      <Content {...props} />
    </Card>
  );
}
