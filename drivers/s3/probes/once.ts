import { BackendError } from "../wire/errors.js";

const MAX_RUNS = 3;

/** Keeps each probe's result. One that fails is run again when it is next needed. */
export class Findings {
  private readonly known = new Map<string, Promise<boolean>>();

  once(name: string, probe: () => Promise<boolean>): Promise<boolean> {
    const known = this.known.get(name);
    if (known) return known;
    // A step that was sent twice can have spoilt the next.
    const run = (runs: number): Promise<boolean> =>
      probe().catch((error: unknown) => {
        const isSpoilt = error instanceof BackendError && error.followsDoubt && error.trouble === "refusal";
        return isSpoilt && runs < MAX_RUNS ? run(runs + 1) : Promise.reject(error);
      });
    const probing = run(1);
    this.known.set(name, probing);
    probing.catch(() => this.known.delete(name));
    return probing;
  }
}
