import { useEffect, useState } from "preact/hooks";

export interface Load<Data> {
  /** The last result stays while the next loads, so that the page keeps its shape and its focus. */
  data?: Data;
  error?: unknown;
  isLoading: boolean;
  reload(): void;
}

export function useLoad<Data>(load: (signal: AbortSignal) => Promise<Data>, inputs: unknown[]): Load<Data> {
  const [round, setRound] = useState(0);
  const [last, setLast] = useState<{ id?: string; data?: Data; error?: unknown }>({});
  const id = JSON.stringify([round, inputs]);
  useEffect(() => {
    const stale = new AbortController();
    load(stale.signal).then(
      (data) => stale.signal.aborted || setLast({ id, data }),
      (error: unknown) => stale.signal.aborted || setLast({ id, error }),
    );
    return () => stale.abort();
  }, [id]);
  const isLoading = last.id !== id;
  return {
    data: last.data,
    error: isLoading ? undefined : last.error,
    isLoading,
    reload: () => setRound((count) => count + 1),
  };
}
