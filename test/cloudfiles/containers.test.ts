// Section 4.2 of the Cloud Files guide. A number in a title is that of the guide's example.
import { describe, expect, test } from "vitest";
import { type CloudFiles, linesOf, useCloudFiles } from "../support/cloud-files.js";
import { md5 } from "../support/s3.js";

const TIMESTAMP = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}/;

let client: CloudFiles;
useCloudFiles((session) => {
  client = session;
});

const list = async (path) => linesOf(await client.get(path));

describe("listing objects", () => {
  test("4.11 to 4.13: one name a line", async () => {
    const names = [
      "kate_beckinsale.jpg",
      "How To Win Friends And Influence People.pdf",
      "moms_birthday.jpg",
      "poodle_strut.mov",
      "Disturbed - Down With The Sickness.mp3",
      "army_of_darkness.avi",
      "the_mad.avi",
    ];
    const reply = await client.get(await client.container(names));
    expect([reply.status, reply.headers["content-type"].toLowerCase()]).toEqual([200, "text/plain; charset=utf-8"]);
    expect(linesOf(reply)).toEqual(names.toSorted());
  });

  test("an empty container is 204 and a missing one 404", async () => {
    expect((await client.get(await client.container())).status).toBe(204);
    expect((await client.get("/missing")).status).toBe(404);
  });

  test("4.14 to 4.17: details as JSON and XML", async () => {
    const names = ["test_obj_1", "test_obj_2"];
    const path = await client.container(names, "test_container_1");
    const content_type = "application/octet-stream";
    const json = await client.get(`${path}?format=json`);
    expect(json.headers["content-type"]).toBe("application/json; charset=utf-8");
    const last_modified = expect.stringMatching(TIMESTAMP);
    expect(JSON.parse(json.text)).toEqual(
      names.map((name) => ({ name, hash: md5(name), bytes: 10, content_type, last_modified })),
    );

    const xml = await client.get(`${path}?format=xml`);
    expect(xml.headers["content-type"]).toBe("application/xml; charset=utf-8");
    const entries = names.map(
      (name) =>
        `<object><name>${name}</name><hash>${md5(name)}</hash><bytes>10</bytes>` +
        `<content_type>${content_type}</content_type><last_modified>T</last_modified></object>`,
    );
    expect(xml.text.replace(new RegExp(TIMESTAMP, "g"), "T").replaceAll("\n", "")).toBe(
      `<?xml version="1.0" encoding="UTF-8"?><container name="test_container_1">${entries.join("")}</container>`,
    );
  });

  test("4.18: limit and marker page through the names", async () => {
    const path = await client.container(["gala", "grannysmith", "honeycrisp", "jonagold", "reddelicious"]);
    expect(await list(`${path}?limit=2`)).toEqual(["gala", "grannysmith"]);
    expect(await list(`${path}?limit=2&marker=grannysmith`)).toEqual(["honeycrisp", "jonagold"]);
    expect(await list(`${path}?limit=2&marker=oranges`)).toEqual(["reddelicious"]);
    expect(await list(`${path}?marker=gala&end_marker=jonagold`)).toEqual(["grannysmith", "honeycrisp"]);
    expect((await client.get(`${path}?limit=10001`)).status).toBe(412);
  });

  test("4.19: pseudo-directories", async () => {
    const dogs = ["corgi", "poodle", "terrier"].map((name) => `photos/animals/dogs/${name}.jpg`);
    const cats = ["persian", "siamese"].map((name) => `photos/animals/cats/${name}.jpg`);
    const names = [...cats, ...dogs, "photos/me.jpg", "photos/plants/fern.jpg", "photos/plants/rose.jpg"];
    await client.container(names, "backups");
    expect(await list("/backups")).toEqual(names);
    expect(await list("/backups?delimiter=/")).toEqual(["photos/"]);
    const top = ["photos/animals/", "photos/me.jpg", "photos/plants/"];
    expect(await list("/backups?prefix=photos/&delimiter=/")).toEqual(top);
    expect(await list("/backups?prefix=photos/&delimiter=/&marker=photos/animals/")).toEqual(top.slice(1));
    expect(await list("/backups?prefix=photos/animals/dogs/&delimiter=/")).toEqual(dogs);
    expect(JSON.parse((await client.get("/backups?delimiter=/&format=json")).text)).toEqual([
      { subdir: "photos/", content_type: "application/directory" },
    ]);
    expect((await client.get("/backups?delimiter=/&format=xml")).text).toContain(
      '<subdir name="photos/"><name>photos/</name><content_type>application/directory</content_type></subdir>',
    );
  });

  test("path gives the objects of one folder", async () => {
    const path = await client.container(["a", "dir/b", "dir/sub", "dir/sub/c", "dir/unmarked/d"]);
    expect(await list(`${path}?path=dir`)).toEqual(["dir/b", "dir/sub"]);
    expect(await list(`${path}?path=`)).toEqual(["a"]);
  });

  test("names stay text in every format, in UTF-8 byte order", async () => {
    const names = ['<a & "b">', "C++final(v2).txt", "\uff5e", "\u{1f600}"];
    const path = await client.container(names);
    expect(await list(path)).toEqual(names);
    expect(JSON.parse((await client.get(`${path}?format=json`)).text).map(({ name }) => name)).toEqual(names);
    expect((await client.get(`${path}?format=xml`)).text).toContain("<name>&lt;a &amp; ");
  });

  test("a name that XML cannot hold is percent-encoded there and marked, and exact in JSON", async () => {
    const names = ["100%\u0001", "100%01", "a\r\n", "b\uffff/c"];
    const path = await client.container(names, "odd\u0002");
    const { text } = await client.get(`${path}?format=xml&delimiter=/`);
    expect(text.match(/<(?:container|subdir) [^>]+>|<name.*?<\/name>/gs)).toEqual([
      '<container name="odd%02" encoding="url">',
      '<name encoding="url">100%25%01</name>',
      "<name>100%01</name>",
      "<name>a&#13;&#10;</name>",
      '<subdir name="b%EF%BF%BF/" encoding="url">',
      '<name encoding="url">b%EF%BF%BF/</name>',
    ]);
    expect((await client.get("?format=xml&prefix=odd")).text).toContain('<name encoding="url">odd%02</name>');
    expect(JSON.parse((await client.get(`${path}?format=json`)).text).map(({ name }) => name)).toEqual(names);
  });

  test("a page is filled to its limit, past the thousand keys that an S3 backend gives at once", async () => {
    const names = Array.from({ length: 1010 }, (_, index) => String(index).padStart(4, "0"));
    const path = await client.container();
    for (let start = 0; start < names.length; start += 101) {
      await Promise.all(names.slice(start, start + 101).map((name) => client.put(`${path}/${name}`)));
    }
    expect(await list(`${path}?marker=0002&limit=1005`)).toEqual(names.slice(3, 1008));
  });
});

describe("containers", () => {
  test("4.20, 4.21, 7.3: created with 201, and 202 thereafter", async () => {
    expect((await client.put("/images")).status).toBe(201);
    expect((await client.put("/images")).status).toBe(202);
  });

  test("4.22, 4.23, 4.26, 4.27: HEAD gives metadata, count and bytes", async () => {
    expect((await client.put("/inspected", { "x-container-meta-inspectedby": "JackWolf" })).status).toBe(201);
    for (let index = 0; index < 7; index++) await client.put(`/inspected/${index}`, {}, "x".repeat(59));
    expect(await client.head("/inspected")).toMatchObject({
      status: 204,
      headers: {
        "x-container-object-count": "7",
        "x-container-bytes-used": "413",
        "x-container-meta-inspectedby": "JackWolf",
      },
    });
  });

  test("4.24, 4.25: only an empty one is deleted", async () => {
    const path = await client.container(["last"]);
    expect((await client.delete(path)).status).toBe(409);
    await client.delete(`${path}/last`);
    expect((await client.delete(path)).status).toBe(204);
    for (const method of ["delete", "head", "post"]) expect((await client[method](path)).status).toBe(404);
  });

  test("4.28 to 4.31: POST adds, replaces and removes metadata", async () => {
    const path = await client.container();
    await client.post(path, { "x-container-meta-book": "Emma", "x-container-meta-shelf": "3" });
    const metadata = { "x-container-meta-book": "MobyDick", "x-container-meta-subject": "Whaling" };
    expect((await client.post(path, metadata)).status).toBe(204);
    expect((await client.head(path)).headers).toMatchObject({
      ...metadata,
      "x-container-meta-shelf": "3",
      "x-container-object-count": "0",
      "x-container-bytes-used": "0",
      "accept-ranges": "bytes",
    });
    await client.post(path, { "x-container-meta-book": "", "x-remove-container-meta-shelf": "x" });
    const names = Object.keys((await client.head(path)).headers);
    expect(names.filter((name) => name.includes("-meta-"))).toEqual(["x-container-meta-subject"]);
  });

  test("a name may have 256 bytes of any text", async () => {
    const longest = "é".repeat(128);
    expect(await list(await client.container(["a"], longest))).toEqual(["a"]);
    const refused = await client.put(`/${encodeURIComponent(longest)}x`);
    expect([refused.status, refused.text]).toEqual([400, expect.stringContaining("256")]);
  });

  test("metadata is limited as a whole, also when it is added in steps", async () => {
    const path = await client.container();
    const batch = (name) =>
      Object.fromEntries(Array.from({ length: 50 }, (_, index) => [`x-container-meta-${name}${index}`, "v"]));
    expect((await client.post(path, batch("a"))).status).toBe(204);
    expect((await client.post(path, batch("b"))).status).toBe(400);
    expect((await client.head(path)).headers).not.toHaveProperty("x-container-meta-b0");
  });
});
