export type Matcher = (text: string) => boolean;

/** `*` is any run of characters and `?` any one. The text is read once, whatever the pattern: nothing backtracks. */
export function wildcard(pattern: string): Matcher {
  const first = pattern.search(/[*?]/);
  if (first < 0) return (text) => text === pattern;
  if (first === pattern.length - 1 && pattern.endsWith("*")) {
    const prefix = pattern.slice(0, -1);
    return (text) => text.startsWith(prefix);
  }
  // Bit n of a state says that the pattern's first n characters, stars apart, fit the text so far.
  const advancedBy = new Map<string, bigint>();
  let [last, stars, anyOne] = [1n, 0n, 0n];
  for (const character of pattern) {
    if (character === "*") {
      stars |= last;
      continue;
    }
    last <<= 1n;
    if (character === "?") anyOne |= last;
    else advancedBy.set(character, (advancedBy.get(character) ?? 0n) | last);
  }
  return (text) => {
    let state = 1n;
    for (const character of text) {
      state = ((state << 1n) & ((advancedBy.get(character) ?? 0n) | anyOne)) | (state & stars);
      if (state === 0n) return false;
    }
    return (state & last) !== 0n;
  };
}
