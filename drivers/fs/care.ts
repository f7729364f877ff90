import type { Log } from "../../src/base/log.js";
import type { CareJob, Mended } from "../../workers/care/task.js";
import { Damage, type Finding } from "../../workers/catalog/damage.js";
import { TALLY } from "../../workers/catalog/shared-state.js";
import { startTask } from "../tasks/channel.js";
import { nextReply } from "./care-task.js";
import type { CommitClient } from "./commit-client.js";
import type { FsLink } from "./link.js";

/** A client that asks again and again must not fill the log, or keep the backups busy. */
const QUIET_MS = 60_000;
const MAX_REMEMBERED = 4096;
const MAX_PARALLEL_MENDS = 16;
/** A row, an extent and a body may all be in the way of one read. */
export const MAX_MENDS_A_READ = 3;

/** What one thread does about damage: it reports it, and has it mended if there are backups. */
export class Care {
  private readonly lately = new Map<string, { at: number; mended: Promise<boolean> }>();
  private mending = 0;

  constructor(
    private readonly link: FsLink,
    private readonly client: CommitClient,
    private readonly log: Log,
  ) {}

  /** Runs `work` again if it has met damage that could be mended. */
  guard<Result>(work: () => Result | Promise<Result>, mends = 0): Promise<Result> {
    try {
      const result = work();
      return result instanceof Promise
        ? result.catch((error) => this.retry(error, work, mends))
        : Promise.resolve(result);
    } catch (error) {
      return this.retry(error, work, mends);
    }
  }

  /** Resolves with whether it is mended. A finding that was attended to a moment ago gets the same answer. */
  attend(finding: Finding): Promise<boolean> {
    const { kind, bucket, key, id } = finding.subject;
    const name = JSON.stringify([kind, bucket, key, id]);
    const earlier = this.lately.get(name);
    if (earlier && performance.now() - earlier.at < QUIET_MS) return earlier.mended;
    if (this.lately.size >= MAX_REMEMBERED) this.lately.clear();
    const mended = this.treat(finding).then((isMended) => {
      if (isMended) this.lately.delete(name);
      return isMended;
    });
    this.lately.set(name, { at: performance.now(), mended });
    return mended;
  }

  /** Never rejects. */
  async treat(finding: Finding): Promise<boolean> {
    const { subject, cause } = finding;
    Atomics.add(this.link.shared.tallies, TALLY.found, 1);
    this.log.error({ ...subject.name, cause }, "Found damage");
    const isMended = await this.mend(finding).catch((err: unknown) =>
      this.log.warn({ ...subject.name, err }, "Could not mend"),
    );
    if (isMended) return true;
    await this.client
      .commit("recordDamage", { subject, cause })
      .catch((err: unknown) => this.log.warn({ ...subject.name, err }, "Could not list the damage"));
    return false;
  }

  private async retry<Result>(error: unknown, work: () => Result | Promise<Result>, mends: number): Promise<Result> {
    if (!(error instanceof Damage) || mends === MAX_MENDS_A_READ || !(await this.attend(error.finding))) throw error;
    return this.guard(work, mends + 1);
  }

  private async mend({ subject, wound }: Finding): Promise<boolean> {
    if (!wound || !this.link.mends || this.mending >= MAX_PARALLEL_MENDS) return false;
    this.mending++;
    try {
      const port = startTask(this.link.control, "care", { mend: wound } satisfies CareJob);
      const { cure, from, reasons } = await nextReply<Mended>(port);
      if (!cure) {
        this.log.warn({ ...subject.name, reasons }, "No backup holds what is damaged");
        return false;
      }
      await this.client.commit("applyCure", { cure, subject });
      Atomics.add(this.link.shared.tallies, TALLY.mended, 1);
      this.log.warn({ ...subject.name, from }, "Mended the damage");
      return true;
    } finally {
      this.mending--;
    }
  }
}
