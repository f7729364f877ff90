import type { CorsRule } from "../../base/bucket-settings.js";
import { StoreError } from "../../base/errors.js";
import { branch, leaf } from "../../base/xml.js";
import type { HttpResponse } from "../../http/types.js";
import { checkCorsRules } from "../../store/cors.js";
import type { BucketCall } from "../call.js";
import { xmlResponse } from "../xml/documents.js";
import { malformed, parseXml, type XmlElement } from "../xml/reader.js";
import { currentSettings, receiveConfiguration, saveSettings } from "./configuration.js";

const ROOT = "CORSConfiguration";

function parseRule(element: XmlElement): CorsRule {
  element.only("ID", "AllowedOrigin", "AllowedMethod", "AllowedHeader", "ExposeHeader", "MaxAgeSeconds");
  const texts = (name: string): string[] => element.all(name).map((child) => child.only().text.trim());
  const rule = {
    id: element.value("ID"),
    origins: texts("AllowedOrigin"),
    methods: texts("AllowedMethod"),
    headers: texts("AllowedHeader"),
    exposed: texts("ExposeHeader"),
    maxAgeSeconds: element.integer("MaxAgeSeconds"),
  };
  if (rule.origins.length === 0 || rule.methods.length === 0) {
    throw malformed("CORSRule needs AllowedOrigin and AllowedMethod.");
  }
  if ((rule.maxAgeSeconds ?? 0) < 0) throw malformed("MaxAgeSeconds cannot be negative.");
  return rule;
}

function ruleXml(rule: CorsRule): string {
  const leaves = (name: string, values: string[]): string[] => values.map((value) => leaf(name, value));
  return branch(
    "CORSRule",
    leaf("ID", rule.id),
    leaves("AllowedOrigin", rule.origins),
    leaves("AllowedMethod", rule.methods),
    leaf("MaxAgeSeconds", rule.maxAgeSeconds),
    leaves("ExposeHeader", rule.exposed),
    leaves("AllowedHeader", rule.headers),
  );
}

export function readCorsDocument(document: Buffer): CorsRule[] {
  const cors = parseXml(document, ROOT).only("CORSRule").all("CORSRule").map(parseRule);
  if (cors.length === 0) throw malformed(`${ROOT} needs CORSRule.`);
  checkCorsRules(cors);
  return cors;
}

export async function putBucketCors(call: BucketCall): Promise<HttpResponse> {
  return saveSettings(call, { cors: readCorsDocument(await receiveConfiguration(call)) });
}

export async function getBucketCors(call: BucketCall): Promise<HttpResponse> {
  const { cors } = await currentSettings(call);
  if (!cors) throw new StoreError("NoSuchCORSConfiguration");
  return xmlResponse(ROOT, cors.map(ruleXml));
}

export function deleteBucketCors(call: BucketCall): Promise<HttpResponse> {
  return saveSettings(call, { cors: undefined }, 204);
}
