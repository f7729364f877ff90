/** Pairs of a word and its bits. Whole rows would take memory by the square of a policy's size. */
export type Places = readonly number[];

const NOWHERE: Places = [];

export const hasBit = (bits: Int32Array, bit: number): boolean =>
  ((bits[bit >> 5] as number) & (1 << (bit & 31))) !== 0;

/**
 * Reads a text once for many patterns, and never backtracks. Each pattern has a bit for its start and one for each of
 * its characters, stars apart. A bit is set while the pattern up to there fits the text so far.
 */
export class Automaton {
  /** The state before any character. */
  readonly start: Int32Array;
  /** For each pattern, the bit that says that all of it fits. */
  readonly ends: number[] = [];
  private readonly stars: Int32Array;
  private readonly anyOne: Int32Array;
  private readonly fitting: Int32Array;
  private readonly places = new Map<number, number[]>();

  constructor(patterns: readonly string[]) {
    const bits = patterns.reduce((sum, pattern) => sum + pattern.replaceAll("*", "").length + 1, 0);
    const newBits = (): Int32Array => new Int32Array(Math.ceil(bits / 32));
    [this.start, this.stars, this.anyOne] = [newBits(), newBits(), newBits()];
    for (const pattern of patterns) this.add(pattern);
    this.fitting = this.anyOne.slice();
  }

  /** Where the patterns have this character. All that they do not have share one result. */
  placesOf(point: number): Places {
    return this.places.get(point) ?? NOWHERE;
  }

  /** Changes `state`. False once no pattern can fit any more. */
  advance(state: Int32Array, places: Places): boolean {
    const { fitting, anyOne, stars } = this;
    for (let at = 0; at < places.length; at += 2) {
      const word = places[at] as number;
      fitting[word] = (anyOne[word] as number) | (places[at + 1] as number);
    }
    let alive = 0;
    for (let word = 0, carry = 0; word < state.length; word++) {
      const old = state[word] as number;
      const next = (((old << 1) | carry) & (fitting[word] as number)) | (old & (stars[word] as number));
      state[word] = next;
      fitting[word] = anyOne[word] as number;
      carry = old >>> 31;
      alive |= next;
    }
    return alive !== 0;
  }

  private add(pattern: string): void {
    let bit = (this.ends.at(-1) ?? -1) + 1;
    const mark = (bits: Int32Array | number[], at = bit >> 5): void => {
      bits[at] = (bits[at] as number) | (1 << (bit & 31));
    };
    mark(this.start);
    for (const character of pattern) {
      if (character !== "*") bit++;
      if (character === "*" || character === "?") {
        mark(character === "*" ? this.stars : this.anyOne);
        continue;
      }
      const point = character.codePointAt(0) as number;
      const places = this.places.get(point) ?? [];
      if (places.at(-2) !== bit >> 5) places.push(bit >> 5, 0);
      mark(places, places.length - 1);
      this.places.set(point, places);
    }
    this.ends.push(bit);
  }
}
