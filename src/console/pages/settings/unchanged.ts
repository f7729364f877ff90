/** S3 writes a setting whole, so saving a stale form would undo what someone else has changed. */
export async function requireUnchanged<Setting>(shown: Setting, read: () => Promise<Setting>): Promise<void> {
  if (JSON.stringify(await read()) === JSON.stringify(shown)) return;
  throw new Error("This setting was changed elsewhere meanwhile. Reload the page to see it.");
}
