import type { VNode } from "preact";
import { signOut } from "./api/session.js";
import { Ask } from "./ui/dialog.js";
import { isUnfinished, uploads, useUploads } from "./uploads/queue.js";

export function SignOut(): VNode {
  const isUploading = useUploads(() => uploads.all.some(isUnfinished));
  // Stopped first: removing their parts takes the session.
  const leave = (): Promise<void> => uploads.stopAll().then(signOut);
  if (!isUploading) {
    return (
      <button type="button" onClick={leave}>
        Sign out
      </button>
    );
  }
  return (
    <Ask button={{ label: "Sign out" }} title="Sign out now?" submitLabel="Sign out" isDangerous onSubmit={leave}>
      <p>The uploads that have not finished are cancelled.</p>
    </Ask>
  );
}
