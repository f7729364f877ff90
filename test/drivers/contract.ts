import { afterAll, beforeAll, beforeEach, describe } from "vitest";
import { attributeCases } from "./contract/attributes.js";
import { bucketCases } from "./contract/buckets.js";
import { controlCases } from "./contract/controls.js";
import { copyCases } from "./contract/copies.js";
import { expiryCases } from "./contract/expiry.js";
import { listingCases } from "./contract/listing.js";
import { multipartCases } from "./contract/multipart.js";
import { objectCases } from "./contract/objects.js";
import { recordCases } from "./contract/records.js";
import { versionCases } from "./contract/versions.js";
import { newBucket } from "./fixtures.js";

/** What every driver must do. `open` is called once; each case finds a new, empty bucket in its subject. */
export function driverContract(name: string, open: () => Promise<{ driver: any; close(): Promise<void> }>) {
  describe(`the ${name} driver`, () => {
    const subject: any = { at: (key: string) => ({ bucket: subject.bucket, key }) };
    let opened: Awaited<ReturnType<typeof open>> | undefined;

    beforeAll(async () => {
      opened = await open();
      subject.driver = opened.driver;
    });
    beforeEach(async () => {
      subject.bucket = await newBucket(subject.driver);
    });
    afterAll(() => opened?.close());

    describe("buckets", () => bucketCases(subject));
    describe("objects", () => objectCases(subject));
    describe("copies", () => copyCases(subject));
    describe("listing", () => listingCases(subject));
    describe("attributes", () => attributeCases(subject));
    describe("expiry", () => expiryCases(subject));
    describe("versions", () => versionCases(subject));
    describe("controls", () => controlCases(subject));
    describe("records and settings", () => recordCases(subject));
    describe("multipart uploads", () => multipartCases(subject));
  });
}
