import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";

/** Text to take elsewhere, with a button that copies it. */
export function Copyable({ label, text }: { label: string; text: string }): VNode {
  const block = useRef<HTMLPreElement>(null);
  const [copied, setCopied] = useState<string>();
  async function copy(): Promise<void> {
    if (block.current) getSelection()?.selectAllChildren(block.current);
    // Plain HTTP has no clipboard API.
    const isDone = await navigator.clipboard?.writeText(text).then(
      () => true,
      () => false,
    );
    if (isDone || document.execCommand("copy")) setCopied(text);
  }
  return (
    <figure class="copyable" aria-label={label}>
      <figcaption class="bar">
        <span class="grow">{label}</span>
        <span role="status" class="muted">
          {copied === text && "Copied"}
        </span>
        <button type="button" class="small" aria-label={`Copy ${label}`} onClick={copy}>
          Copy
        </button>
      </figcaption>
      <pre ref={block}>{text}</pre>
    </figure>
  );
}
