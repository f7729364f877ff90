import { useRef, useState } from "preact/hooks";

export interface Action {
  state: "idle" | "busy" | "done" | "failed";
  error?: unknown;
  /** Does nothing while an earlier run is busy. */
  run(work: () => Promise<unknown>): Promise<void>;
  reset(): void;
}

export function useAction(): Action {
  const [outcome, setOutcome] = useState<Pick<Action, "state" | "error">>({ state: "idle" });
  const isBusy = useRef(false);
  async function run(work: () => Promise<unknown>): Promise<void> {
    if (isBusy.current) return;
    isBusy.current = true;
    setOutcome({ state: "busy" });
    try {
      await work();
      setOutcome({ state: "done" });
    } catch (error) {
      setOutcome({ state: "failed", error });
    }
    isBusy.current = false;
  }
  return { ...outcome, run, reset: () => isBusy.current || setOutcome({ state: "idle" }) };
}
