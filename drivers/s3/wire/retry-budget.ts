const MAX_RETRIES = 200;
const EARNED_BY_ANSWER = 0.25;
const EARNED_A_SECOND = 10;

/** Keeps retries to a share of the requests that get through, so that they do not add to a backend's overload. */
export class RetryBudget {
  private retries = MAX_RETRIES;
  private countedAt = performance.now();

  earn(retries = EARNED_BY_ANSWER): void {
    this.retries = Math.min(MAX_RETRIES, this.retries + retries);
  }

  spend(): boolean {
    const now = performance.now();
    this.earn(((now - this.countedAt) / 1000) * EARNED_A_SECOND);
    this.countedAt = now;
    if (this.retries < 1) return false;
    this.retries--;
    return true;
  }
}
