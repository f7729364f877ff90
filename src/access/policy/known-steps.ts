/** Remembers the steps that automata have made, so that a character mostly costs one look-up, whatever the patterns. */
import type { Automaton, Places } from "./automaton.js";

/** For all automata of a thread. When it is used up, all start anew. */
const MAX_KNOWN_BYTES = 4 * 1024 * 1024;
/** Some patterns have more states than could ever be kept. They must cost little more than with no memory at all. */
const MAX_NEW_STEPS_A_TEXT = 32;
const STEP_BYTES = 64;
const STATE_BYTES = 512;

interface State {
  bits: Int32Array;
  isAlive: boolean;
  next: Map<Places, State>;
}

interface Known {
  start: State;
  byBits: Map<string, State>;
}

let known = new WeakMap<Automaton, Known>();
let knownBytes = 0;

function knownOf(automaton: Automaton): Known {
  if (knownBytes > MAX_KNOWN_BYTES) [known, knownBytes] = [new WeakMap(), 0];
  let own = known.get(automaton);
  if (!own) {
    own = { start: { bits: automaton.start, isAlive: true, next: new Map() }, byBits: new Map() };
    known.set(automaton, own);
  }
  return own;
}

function learnStep(automaton: Automaton, { byBits }: Known, from: State, places: Places): State {
  const bits = from.bits.slice();
  const isAlive = automaton.advance(bits, places);
  const name = Buffer.from(bits.buffer).toString("latin1");
  let state = byBits.get(name);
  if (!state) {
    state = { bits, isAlive, next: new Map() };
    byBits.set(name, state);
    knownBytes += STATE_BYTES + 2 * bits.byteLength;
  }
  from.next.set(places, state);
  knownBytes += STEP_BYTES;
  return state;
}

function stepThrough(automaton: Automaton, from: State, text: string): Int32Array {
  const bits = from.bits.slice();
  for (const character of text) {
    if (!automaton.advance(bits, automaton.placesOf(character.codePointAt(0) as number))) break;
  }
  return bits;
}

/** The result must not be changed. */
export function stateAfter(automaton: Automaton, text: string): Int32Array {
  const own = knownOf(automaton);
  let state = own.start;
  for (let at = 0, newSteps = 0; at < text.length && state.isAlive; ) {
    const point = text.codePointAt(at) as number;
    const places = automaton.placesOf(point);
    const next = state.next.get(places);
    if (!next && newSteps++ === MAX_NEW_STEPS_A_TEXT) return stepThrough(automaton, state, text.slice(at));
    state = next ?? learnStep(automaton, own, state, places);
    at += point > 0xffff ? 2 : 1;
  }
  return state.bits;
}
