/** Undoes what a start has done, last step first. */
export class Cleanup {
  readonly #steps: (() => Promise<unknown>)[] = [];
  #finished: Promise<void> | undefined;

  add(step: () => Promise<unknown>): void {
    this.#steps.push(step);
  }

  /** Runs every step once, however often it is called, and rejects with the first failure. */
  run(): Promise<void> {
    this.#finished ??= this.#runSteps();
    return this.#finished;
  }

  async #runSteps(): Promise<void> {
    const failures: unknown[] = [];
    for (const step of this.#steps.toReversed()) await step().catch((error: unknown) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }
}
