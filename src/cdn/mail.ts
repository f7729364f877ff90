import { StoreError } from "../base/errors.js";
import type { Log } from "../base/log.js";
import type { SmtpSettings } from "./call.js";

const MAX_RECIPIENTS = 10;
const MAX_ADDRESS_LENGTH = 254;
const SMTP_TIMEOUT_MS = 10_000;
const ADDRESS = /^[\w'+=-]+(\.[\w'+=-]+)*@[a-z\d-]+(\.[a-z\d-]+)*$/i;

function parseRecipients(header: string): string[] {
  const addresses = [...new Set(header.split(",").map((address) => address.trim()))];
  const valid = (address: string): boolean => address.length <= MAX_ADDRESS_LENGTH && ADDRESS.test(address);
  if (addresses.length <= MAX_RECIPIENTS && addresses.every(valid)) return addresses;
  throw new StoreError(
    "InvalidArgument",
    `X-Purge-Email must hold up to ${MAX_RECIPIENTS} addresses such as user@example.com, with commas between them.`,
  );
}

async function send(
  { host, port, tls, from, user, password }: SmtpSettings,
  to: string[],
  text: string,
): Promise<void> {
  const { createTransport } = await import("nodemailer");
  const transport = createTransport({
    host,
    port,
    secure: tls === "implicit",
    requireTLS: tls === "starttls",
    ignoreTLS: tls === "none",
    auth: user === undefined ? undefined : { user, pass: password },
    dnsTimeout: SMTP_TIMEOUT_MS,
    connectionTimeout: SMTP_TIMEOUT_MS,
    greetingTimeout: SMTP_TIMEOUT_MS,
    socketTimeout: SMTP_TIMEOUT_MS,
  });
  const { rejected } = await transport.sendMail({ from, to, subject: "CDN purge complete", text });
  if (rejected.length > 0) throw new Error(`The SMTP server refused ${rejected.join(", ")}`);
}

/** Checks `X-Purge-Email` before anything is purged. Returns what sends the mail, if one is wanted. */
export function prepareMail(
  smtp: SmtpSettings | undefined,
  header: string | undefined,
  log: Log,
): ((text: string) => Promise<void>) | undefined {
  if (!header) return undefined;
  const recipients = parseRecipients(header);
  // The purge is what cannot wait, and its sender can do nothing about the server's settings.
  if (!smtp) return async () => log.warn({ recipients }, "No purge mail was sent, because cdn.smtp is not set");
  return (text) =>
    send(smtp, recipients, text).catch((err: unknown) => {
      log.warn({ err }, "A purge mail could not be sent");
      throw new StoreError("ServiceUnavailable", "The purge is done, but the mail did not go to every address.");
    });
}
