/** A website's configuration, from and to XML. */

import type { Website, WebsiteRedirect } from "../../base/bucket-settings.js";
import { StoreError } from "../../base/errors.js";
import { checkKey } from "../../base/names.js";
import { branch, branchIfAny, leaf } from "../../base/xml.js";
import { malformed, type XmlElement } from "./reader.js";

const MAX_RULES = 50;
const REDIRECT_STATUSES = [301, 302, 303, 304, 305, 307, 308];
/** As in S3, a path may follow the host. */
const HOST = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?(?:\/[!-~]*)?$/i;

type Rule = NonNullable<Website["rules"]>[number];

const invalidArgument = (message: string): StoreError => new StoreError("InvalidArgument", message);
const invalidRequest = (message: string): StoreError => new StoreError("InvalidRequest", message);

function parseOrigin(element: XmlElement): Pick<WebsiteRedirect, "protocol" | "host"> {
  const protocol = element.value("Protocol");
  if (protocol !== undefined && protocol !== "http" && protocol !== "https") {
    throw invalidRequest("Protocol must be http or https.");
  }
  const host = element.value("HostName");
  if (host !== undefined && !HOST.test(host)) throw invalidRequest("HostName must be a host name, with no scheme.");
  return { protocol, host };
}

function parseRedirect(element: XmlElement): WebsiteRedirect {
  element.only("Protocol", "HostName", "ReplaceKeyPrefixWith", "ReplaceKeyWith", "HttpRedirectCode");
  if (element.children.length === 0) throw invalidRequest("A Redirect cannot be empty.");
  const status = element.integer("HttpRedirectCode");
  if (status !== undefined && !REDIRECT_STATUSES.includes(status)) {
    throw invalidRequest(`HttpRedirectCode must be one of ${REDIRECT_STATUSES.join(", ")}.`);
  }
  const replaceKey = element.value("ReplaceKeyWith");
  const replacePrefix = element.value("ReplaceKeyPrefixWith");
  if (replaceKey !== undefined && replacePrefix !== undefined) {
    throw invalidRequest("A Redirect cannot have both ReplaceKeyWith and ReplaceKeyPrefixWith.");
  }
  return { ...parseOrigin(element), status, replaceKey, replacePrefix };
}

function parseRule(element: XmlElement): Rule {
  element.only("Condition", "Redirect");
  const condition = element.optional("Condition")?.only("KeyPrefixEquals", "HttpErrorCodeReturnedEquals");
  if (condition?.children.length === 0) throw invalidRequest("A Condition cannot be empty. Leave it out instead.");
  const errorStatus = condition?.integer("HttpErrorCodeReturnedEquals");
  if (errorStatus !== undefined && (errorStatus < 400 || errorStatus > 599)) {
    throw invalidRequest("HttpErrorCodeReturnedEquals must be from 400 to 599.");
  }
  return {
    prefix: condition?.value("KeyPrefixEquals"),
    errorStatus,
    redirect: parseRedirect(element.required("Redirect")),
  };
}

function parseRules(element: XmlElement): Rule[] {
  const rules = element.only("RoutingRule").children;
  if (rules.length === 0) throw malformed("RoutingRules needs RoutingRule.");
  if (rules.length > MAX_RULES) throw invalidRequest(`A website may have at most ${MAX_RULES} routing rules.`);
  return rules.map(parseRule);
}

export function parseWebsite(root: XmlElement): Website {
  root.only("RedirectAllRequestsTo", "IndexDocument", "ErrorDocument", "RoutingRules");
  const all = root.optional("RedirectAllRequestsTo");
  if (all) {
    if (root.children.length > 1) throw invalidArgument("RedirectAllRequestsTo cannot be combined with anything else.");
    all.only("HostName", "Protocol").required("HostName");
    return { redirectAll: parseOrigin(all) };
  }
  const indexSuffix = root.optional("IndexDocument")?.only("Suffix").value("Suffix");
  if (indexSuffix === undefined) throw invalidArgument("A website needs an IndexDocument or RedirectAllRequestsTo.");
  if (indexSuffix === "" || indexSuffix.includes("/")) throw invalidArgument("Suffix must be a name with no slash.");
  checkKey(indexSuffix);
  const errorKey = root.optional("ErrorDocument")?.only("Key").required("Key").only().text;
  if (errorKey === "") throw invalidArgument("The ErrorDocument's Key cannot be empty.");
  if (errorKey) checkKey(errorKey);
  const rules = root.optional("RoutingRules");
  return { indexSuffix, errorKey, rules: rules && parseRules(rules) };
}

function ruleXml({ prefix, errorStatus, redirect }: Rule): string {
  return branch(
    "RoutingRule",
    branchIfAny("Condition", leaf("HttpErrorCodeReturnedEquals", errorStatus), leaf("KeyPrefixEquals", prefix)),
    branch(
      "Redirect",
      leaf("HostName", redirect.host),
      leaf("HttpRedirectCode", redirect.status),
      leaf("Protocol", redirect.protocol),
      leaf("ReplaceKeyPrefixWith", redirect.replacePrefix),
      leaf("ReplaceKeyWith", redirect.replaceKey),
    ),
  );
}

export function websiteXml({ redirectAll, indexSuffix, errorKey, rules = [] }: Website): string[] {
  return [
    branchIfAny("RedirectAllRequestsTo", leaf("HostName", redirectAll?.host), leaf("Protocol", redirectAll?.protocol)),
    branchIfAny("IndexDocument", leaf("Suffix", indexSuffix)),
    branchIfAny("ErrorDocument", leaf("Key", errorKey)),
    branchIfAny("RoutingRules", ...rules.map(ruleXml)),
  ];
}
