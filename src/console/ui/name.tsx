import type { VNode } from "preact";

const UNSEEN = /[\p{Cc}\p{Bidi_Control}\u200b\u2028\u2029\ufeff]/gu;

/** Spells out what would hide, or reorder its neighbours as in `photo<U+202E>gnp.exe`. */
export function visible(text: string): string {
  if (text.trim() === "") return text ? "␣".repeat(text.length) : "(no name)";
  return text.replace(UNSEEN, (mark) => `<U+${mark.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}>`);
}

/** Text that a user chose. */
export function Name({ text }: { text: string }): VNode {
  return <bdi class="name">{visible(text)}</bdi>;
}
