import type { Log } from "../base/log.js";
import type { Config } from "../config/schema.js";
import { loadTlsIdentity } from "../config/tls.js";
import type { TlsIdentity } from "../http/types.js";

/** The certificate in use, which only a good one replaces. */
export class Certificate {
  private reloading = Promise.resolve();

  private constructor(
    public current: TlsIdentity | undefined,
    private readonly log: Log,
  ) {}

  static async load(files: Config["tls"], log: Log): Promise<Certificate> {
    return new Certificate(files && (await loadTlsIdentity(files)), log);
  }

  /** Never rejects. Reloads take turns, so the files that were read last are the ones in use. */
  reload(use: (tls: TlsIdentity) => void): Promise<void> {
    this.reloading = this.reloading.then(() =>
      this.readAgain(use).catch((err: unknown) =>
        this.log.error({ err }, "The new certificate cannot be used, so the old one stays"),
      ),
    );
    return this.reloading;
  }

  private async readAgain(use: (tls: TlsIdentity) => void): Promise<void> {
    const { current, log } = this;
    if (!current) return log.info({}, "There is no certificate to reload. Other settings take a restart");
    const next = await loadTlsIdentity({ cert: current.certFile, key: current.keyFile });
    if (next.cert === current.cert && next.key === current.key) return log.info({}, "The certificate has not changed");
    this.current = next;
    use(next);
    log.info({}, "Reloaded the certificate");
  }
}
