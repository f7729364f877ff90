/** Secrets that work, but are easy to guess or not what was meant. No warning shows one. */
import type { Overrides } from "./overrides.js";
import type { Config } from "./schema.js";
import { hasPlaceholder, NOT_EXPANDED, unquoted } from "./spelling.js";

const MIN_SECRET_LENGTH = 16;
/** The manual's, MinIO's default, and the ones in AWS's documentation. */
const EXAMPLE = /^replace-with-|^cistern-test-secret$|^YOUR_SECRET$|^minioadmin$|EXAMPLEKEY$/i;

type Secret = [setting: string, value: unknown];

function typingFault(secret: string): string | undefined {
  if (hasPlaceholder(secret)) {
    return `${NOT_EXPANDED}: that very text is the secret. Set the value itself, or use a CISTERN_*_FILE variable.`;
  }
  if (unquoted(secret) === secret) return undefined;
  return "has quotes around it, which count as part of the secret. Docker's environment files keep them.";
}

function weakness(secret: string): string | undefined {
  const remedy = "Make a better one with: openssl rand -hex 20";
  if (EXAMPLE.test(unquoted(secret))) return `is a published example, which anyone may try. ${remedy}`;
  return secret.length < MIN_SECRET_LENGTH ? `has fewer than ${MIN_SECRET_LENGTH} characters. ${remedy}` : undefined;
}

/** What lets a client in here. */
function ownSecrets({ secretID, metricsToken, accounts }: Config, overrides: Overrides): Secret[] {
  return [
    [overrides.secretID?.origin ?? "secretID", secretID],
    [overrides.metricsToken?.origin ?? "metricsToken", metricsToken],
    ...accounts.flatMap(({ keys }, at) =>
      keys.map(({ secret }, key): Secret => [`accounts[${at}].keys[${key}].secret`, secret]),
    ),
  ];
}

/** What this server shows to others, whose strength is their matter. A module may keep a secret under any name. */
function foreignSecrets({ cdn, drivers, current_driver: current }: Config, overrides: Overrides): Secret[] {
  const at = drivers.findIndex((entry) => Object.hasOwn(entry, current));
  const driver = drivers[at]?.[current];
  const origins: Record<string, string | undefined> = {
    key: overrides.backendKey?.origin,
    secret: overrides.backendSecret?.origin,
    sessionToken: overrides.backendToken?.origin,
  };
  const options = driver?.type === "fs" ? [] : Object.entries(driver?.option ?? {});
  return [
    ["cdn.smtp.user", cdn.smtp?.user],
    [overrides["cdn.smtp.password"]?.origin ?? "cdn.smtp.password", cdn.smtp?.password],
    ...options.map(([name, value]): Secret => [origins[name] ?? `drivers[${at}].${current}.option.${name}`, value]),
  ];
}

export function secretWarnings(config: Config, overrides: Overrides): string[] {
  const judge = (secrets: Secret[], faultOf: (secret: string) => string | undefined): string[] =>
    secrets.flatMap(([setting, value]) => {
      const fault = typeof value === "string" && faultOf(value);
      return fault ? [`${setting} ${fault}`] : [];
    });
  return [
    ...judge(ownSecrets(config, overrides), (secret) => typingFault(secret) ?? weakness(secret)),
    ...judge(foreignSecrets(config, overrides), typingFault),
  ];
}
