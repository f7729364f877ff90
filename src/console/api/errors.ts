export const hasName = (error: unknown, ...names: string[]): boolean =>
  error instanceof Error && names.includes(error.name);

/** S3 reports a setting that was never made as an error. */
export function unlessAbsent<Result>(work: Promise<Result>, ...names: string[]): Promise<Result | undefined> {
  return work.catch((error: unknown) => (hasName(error, ...names) ? undefined : Promise.reject(error)));
}

const DENIED = "This key may not do that. Sign in with another key, or ask the bucket's owner for access.";
const GONE = "It may have been deleted. Go back to the folder to see what is there.";

const ADVICE: Record<string, string> = {
  BucketAlreadyExists: "Choose another name.",
  BucketAlreadyOwnedByYou: "Choose another name.",
  BucketNotEmpty: "Empty it first, old versions included.",
  InsufficientStorage: "Delete what you no longer need, or give the server more space.",
  NoSuchBucket: "Go back to your buckets to see which there are.",
  NoSuchKey: GONE,
  NoSuchVersion: GONE,
  QuotaExceeded: "Delete what you no longer need, or ask the administrator for a larger quota.",
  TimeoutError: "Check your connection, then try again.",
};

/** What went wrong, and what to do about it. */
export function explain(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (error.name === "AccessDenied" && /^access denied/i.test(error.message)) return DENIED;
  return `${error.message} ${ADVICE[error.name] ?? ""}`.trim();
}
