/** Whether any of the patterns fits a text. Each has at most one `*`. They are looked up by their ends, not tried in turn. */
export function anyOneStar(patterns: readonly string[]): (text: string) => boolean {
  const exact = new Set<string>();
  const tailsByHead = new Map<string, Set<string>>();
  for (const pattern of patterns) {
    const [head = "", tail] = pattern.split("*");
    if (tail === undefined) exact.add(head);
    else tailsByHead.set(head, (tailsByHead.get(head) ?? new Set<string>()).add(tail));
  }
  const headLengths = lengthsOf(tailsByHead.keys());
  const endings = new Map([...tailsByHead].map(([head, tails]) => [head, { tails, lengths: lengthsOf(tails) }]));
  return (text) =>
    (exact.size > 0 && exact.has(text)) ||
    headLengths.some((start) => {
      const ending = start <= text.length ? endings.get(text.slice(0, start)) : undefined;
      return ending?.lengths.some(
        (length) => start + length <= text.length && ending.tails.has(text.slice(text.length - length)),
      );
    });
}

const lengthsOf = (texts: Iterable<string>): number[] => [...new Set([...texts].map((text) => text.length))];
