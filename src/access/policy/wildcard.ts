/** Patterns in which `*` is any run of characters and `?` any one. */
import { anyOneStar } from "../../base/one-star.js";
import { Automaton, hasBit } from "./automaton.js";
import { stateAfter } from "./known-steps.js";

export type Matcher = (text: string) => boolean;

const isSimple = (pattern: string): boolean =>
  !pattern.includes("?") && pattern.indexOf("*") === pattern.lastIndexOf("*");

/** Lists of patterns that are asked about the same text in turn, which is then read only once. */
export class WildcardLists {
  private readonly general: string[] = [];
  private automaton: Automaton | undefined;
  private last: { text: string; state: Int32Array; ends: number[] } | undefined;

  /** Gives the test of whether any of these fits. */
  add(patterns: readonly string[]): Matcher {
    const simple = anyOneStar(patterns.filter(isSimple));
    const first = this.general.length;
    const end = this.general.push(...patterns.filter((pattern) => !isSimple(pattern)));
    if (first === end) return simple;
    this.automaton = this.last = undefined;
    return (text) => simple(text) || this.anyFits(text, first, end);
  }

  private anyFits(text: string, first: number, end: number): boolean {
    if (this.last?.text !== text) {
      this.automaton ??= new Automaton(this.general);
      this.last = { text, state: stateAfter(this.automaton, text), ends: this.automaton.ends };
    }
    const { state, ends } = this.last;
    for (let index = first; index < end; index++) if (hasBit(state, ends[index] as number)) return true;
    return false;
  }
}

export const wildcards = (patterns: readonly string[]): Matcher => new WildcardLists().add(patterns);

export const wildcard = (pattern: string): Matcher => wildcards([pattern]);
