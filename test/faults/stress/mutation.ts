import type { Random } from "./seed.js";

const NASTY = [
  ..."__proto__ constructor toString prototype hasOwnProperty null true [] {} -1 0 1e400 NaN 0x10 1.5 4294967296".split(
    " ",
  ),
  ..."% %00 %0d%0a %ff %ed%a0%80 %c2%85 %e2%80%a8 / // .. * ? , ; : = & + \\ ' \" < > $& ]]> <!-- <![CDATA[".split(" "),
  ..."&#0; &#1; &#10; &#13; &#127; &#xD800; &#xFFFF; &#x65E5; &#x110000; &amp; \\ud800 \\u0000 \\r\\n \\u65e5".split(
    " ",
  ),
  ...["", " ", "\t", "\r\n", "\0", "\x7f", "\xff", "\xc3\xa9", "\xe6\x97\xa5", "\xed\xa0\x80", "\xf0\x9f\x98\x80"],
  ...[
    "9".repeat(15),
    "9".repeat(20),
    "9".repeat(400),
    "9999-12-31T23:59:60Z",
    "0000-01-01T00:00:00Z",
    "a".repeat(1100),
  ],
  ...["<__proto__>x</__proto__>", ' __proto__="x"', '"__proto__":{"a":1},', '{"toString":1}'],
];

/** One to three edits of a byte string. Most change a word, which leaves the structure for deeper code to see. */
export function mutate(text: string, { below, pick }: Random): string {
  let result = text;
  for (let edits = pick([1, 1, 1, 2, 3]); edits > 0; edits--) {
    const kind = pick([
      /(?<=>)[^<>]+(?=<)|(?<=")[^",:{}[\]]+(?=")|(?<==)[^&,;]+/g,
      /\w+/g,
      /[\w./*:-]+/g,
      /<(\w+)>.*?<\/\1>|"[^"]*"|./gs,
    ]);
    const word = pick([...result.matchAll(kind)]);
    const [start, old] = word ? [word.index, word[0]] : [below(result.length + 1), ""];
    const replacement = pick([pick(NASTY), pick(NASTY), old + pick(NASTY), pick(NASTY) + old, old.repeat(below(4))]);
    result = result.slice(0, start) + replacement + (below(30) ? result.slice(start + old.length) : "");
  }
  return result;
}

/** Long runs that end badly are what makes a regular expression backtrack. */
export function* pumped(text: string, length: number): Generator<string> {
  const cuts = new Set([0, text.length, ...[...text.matchAll(/\b/g)].map(({ index }) => index)]);
  for (const cut of cuts)
    for (const unit of [" ", "0", "a", ",", "/", "=", "\\", "(", text.slice(Math.max(0, cut - 3), cut) || "-"])
      yield `${text.slice(0, cut)}${unit.repeat(length / unit.length)}!${text.slice(cut)}`;
}
