import type { Log } from "../../../src/base/log.js";
import type { Trouble } from "./errors.js";

const FAILURES_IN_A_ROW = 3;
const RECHECK_MS = 1000;

export interface Endpoint {
  url: URL;
  failures: number;
  isOut: boolean;
}

/** Takes the endpoints in turn. One that fails gets no client's request until it has answered one of our own. */
export class Endpoints {
  private readonly all: Endpoint[];
  private turn = 0;
  private isClosed = false;
  /** A lone endpoint is never left out, so only a client's request or a health check sees it come back. */
  private isLoneOneGone = false;

  constructor(
    urls: string[],
    private readonly answers: (url: URL) => Promise<boolean>,
    private readonly log: Log,
  ) {
    this.all = urls.map((url) => ({ url: new URL(url), failures: 0, isOut: false }));
  }

  /** With none left to choose, one that is out is better than none. */
  pick(failed?: Endpoint): Endpoint {
    const others = this.others(failed);
    const choice = others.length > 0 ? others : this.all;
    this.turn = (this.turn + 1) % Number.MAX_SAFE_INTEGER;
    return choice[this.turn % choice.length] as Endpoint;
  }

  others(than: Endpoint | undefined): Endpoint[] {
    return this.all.filter((endpoint) => endpoint !== than && !endpoint.isOut);
  }

  record(endpoint: Endpoint, trouble?: Trouble): void {
    const isGone = trouble === "unreachable" || trouble === "stalled";
    endpoint.failures = isGone || trouble === "passing" ? endpoint.failures + 1 : 0;
    if (this.all.length === 1) this.noteReturn(endpoint, isGone);
    if (endpoint.isOut || this.all.length === 1 || !(isGone || endpoint.failures >= FAILURES_IN_A_ROW)) return;
    endpoint.isOut = true;
    this.log.warn({ endpoint: endpoint.url.origin }, "An endpoint of the backend is left out until it answers");
    this.recheck(endpoint);
  }

  close(): void {
    this.isClosed = true;
  }

  private noteReturn({ url, failures }: Endpoint, isGone: boolean): void {
    if (isGone) this.isLoneOneGone = true;
    if (!this.isLoneOneGone || failures > 0) return;
    this.isLoneOneGone = false;
    this.log.info({ endpoint: url.origin }, "The backend answers again");
  }

  private recheck(endpoint: Endpoint): void {
    setTimeout(async () => {
      if (this.isClosed) return;
      if (!(await this.answers(endpoint.url))) return this.recheck(endpoint);
      Object.assign(endpoint, { isOut: false, failures: 0 });
      this.log.info({ endpoint: endpoint.url.origin }, "An endpoint of the backend is in use again");
    }, RECHECK_MS).unref();
  }
}
