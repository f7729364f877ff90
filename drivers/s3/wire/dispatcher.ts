import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../../../src/base/log.js";
import type { BackendOptions } from "../options.js";
import { type Credentials, credentialsFor, type Identity } from "./credentials.js";
import { type Endpoint, Endpoints } from "./endpoints.js";
import { BackendError, isDenied, isInDoubt, misconfigured } from "./errors.js";
import { FailureLog } from "./failure-log.js";
import { Homes, type Place } from "./homes.js";
import { RetryBudget } from "./retry-budget.js";

const MAX_ATTEMPTS = 6;
const FIRST_BACKOFF_MS = 25;

/** Where one attempt goes, and as whom. */
export interface Route extends Place {
  identity: Identity;
}

export interface Errand {
  /** For the log. */
  operation: string;
  bucket: string;
  /** Turned on by an attempt that cannot be made again. */
  isLastAttempt?: boolean;
  /** A probe, whose refusal is its result and no fault. */
  wantsRefusal?: boolean;
}

/** Chooses the endpoint and the credentials of each attempt, follows redirects, and tries again. */
export class Dispatcher {
  readonly homes = new Homes();
  readonly failures: FailureLog;
  private readonly credentials: Credentials;
  private readonly endpoints: Endpoints;
  private readonly budget = new RetryBudget();
  private isClosed = false;

  constructor(
    private readonly options: BackendOptions,
    log: Log,
    /** Any request that changes nothing. */
    sound: (route: Route) => Promise<unknown>,
  ) {
    this.credentials = credentialsFor(options);
    this.failures = new FailureLog(log);
    const answers = async (url: URL): Promise<boolean> => {
      try {
        await sound({ url, region: options.region, identity: await this.credentials.get() });
        return true;
      } catch (error) {
        return error instanceof BackendError && (error.answer?.status ?? 500) < 500;
      }
    };
    this.endpoints = new Endpoints(options.endpoint, answers, log);
  }

  async run<Result>(errand: Errand, attempt: (route: Route) => Promise<Result>): Promise<Result> {
    let failed: Endpoint | undefined;
    for (let attempts = 1, followsDoubt = false; ; attempts++) {
      const endpoint = this.endpoints.pick(failed);
      const home = this.homes.find(errand.bucket);
      const blamed = home?.url ? undefined : endpoint;
      const place = { url: home?.url ?? endpoint.url, region: home?.region ?? this.options.region };
      let route: Route | undefined;
      try {
        route = { ...place, identity: await this.credentials.get() };
        const result = await attempt(route);
        if (blamed) this.endpoints.record(blamed);
        this.budget.earn();
        return result;
      } catch (thrown) {
        if (!(thrown instanceof BackendError) || this.isClosed) throw thrown;
        const error = this.explained(errand, thrown);
        error.followsDoubt = followsDoubt;
        if (blamed) this.endpoints.record(blamed, error.trouble);
        const mayRepeat = !errand.isLastAttempt && attempts < MAX_ATTEMPTS;
        if (error.answer && this.homes.learn(errand.bucket, place, error.answer) && mayRepeat) continue;
        const { operation, bucket } = errand;
        const fields = { operation, bucket, endpoint: place.url.origin, attempt: attempts };
        if (error.trouble === "refusal" || (errand.wantsRefusal && (error.answer?.status ?? 500) < 500)) {
          if (isDenied(error) && !errand.wantsRefusal) this.failures.write(error, { ...fields, retrying: false });
          this.budget.earn();
          throw error;
        }
        const retrying = route !== undefined && (await this.isWorthRepeating(error, route, endpoint, mayRepeat));
        this.failures.write(error, { ...fields, retrying });
        if (!retrying) throw error;
        followsDoubt = isInDoubt(error);
        failed = endpoint;
        await sleep(Math.random() * FIRST_BACKOFF_MS * 2 ** attempts);
        if (this.isClosed) throw error;
      }
    }
  }

  close(): void {
    this.isClosed = true;
    this.endpoints.close();
  }

  /** No client can be at fault when our own records are closed to us. */
  private explained({ bucket }: Errand, error: BackendError): BackendError {
    if (bucket !== this.options.systemBucket || !isDenied(error)) return error;
    return misconfigured(`The backend denies the gateway's key access to systemBucket, "${bucket}".`, error.answer);
  }

  private async isWorthRepeating(
    { trouble }: BackendError,
    { identity }: Route,
    endpoint: Endpoint,
    mayRepeat: boolean,
  ): Promise<boolean> {
    // Renewed even if this request cannot be repeated, for the client's own retry.
    if (trouble === "expired") return (await this.credentials.renew(identity)) && mayRepeat;
    // The client has waited long enough for this endpoint.
    if (trouble === "stalled" && this.endpoints.others(endpoint).length === 0) return false;
    return mayRepeat && trouble !== "lasting" && this.budget.spend();
  }
}
