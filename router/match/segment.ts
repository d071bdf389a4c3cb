import type { Params } from "./params.ts";
import { BARE_PARAM, type Param, type Segment } from "./pattern.ts";

/** The most work, in steps and characters, for matching one segment. A segment that needs more does not match. */
const WORK_LIMIT = 250_000;

/** Adds a segment's params to `into`, or returns false. Each param is as short as the rest of the match allows. */
export function matchSegment(segment: Segment, text: string, into: Params): boolean {
  const { prefix, params } = segment;
  if (segment.shape === BARE_PARAM) return text !== "" && keep(into, params[0].name, text);
  if (!text.startsWith(prefix)) return false;
  if (segment.wildcard) return keep(into, "*", text.slice(prefix.length));
  if (params.length === 0) return text.length === prefix.length;

  const { name, suffix, regex } = params[params.length - 1];
  if (!text.endsWith(suffix)) return false;
  const inner = text.slice(prefix.length, Math.max(0, text.length - suffix.length));
  if (params.length > 1) return new Split(params, inner).read(into);
  return inner !== "" && (regex?.test(inner) ?? true) && keep(into, name, inner);
}

function keep(params: Params, name: string, value: string): true {
  if (name !== "") params[name] = value;
  return true;
}

/** The search for the places where several params in one segment end. */
class Split {
  readonly #params: readonly Param[];
  readonly #text: string;
  /** For each param: a cache from its start position to its end, or to -1 if it cannot start there. */
  readonly #ends: Map<number, number>[];
  /** For each param: the last stretch of text found to hold only characters that its regex can take. */
  readonly #runs: [start: number, end: number][];
  #work = 0;

  constructor(params: readonly Param[], text: string) {
    this.#params = params;
    this.#text = text;
    this.#ends = params.map(() => new Map());
    this.#runs = params.map(() => [-1, -1]);
  }

  read(into: Params): boolean {
    if (this.#end(0, 0) === -1) return false;
    let start = 0;
    this.#params.forEach((param, index) => {
      const end = this.#end(index, start);
      keep(into, param.name, this.#text.slice(start, end));
      start = end + param.suffix.length;
    });
    return true;
  }

  #end(index: number, start: number): number {
    let end = this.#ends[index].get(start);
    if (end === undefined) this.#ends[index].set(start, end = this.#search(index, start));
    return end;
  }

  #search(index: number, start: number): number {
    const text = this.#text;
    const param = this.#params[index];
    const reach = this.#reach(index, start);
    if (index === this.#params.length - 1) {
      return start < reach && reach === text.length && this.#fits(param, start, reach) ? reach : -1;
    }
    for (let end = start; ++this.#work < WORK_LIMIT;) {
      end = text.indexOf(param.suffix, end + 1);
      if (end <= start || end > reach) break;
      if (this.#end(index + 1, end + param.suffix.length) !== -1 && this.#fits(param, start, end)) return end;
    }
    return -1;
  }

  #fits({ regex }: Param, start: number, end: number): boolean {
    if (!regex) return true;
    this.#work += end - start;
    return this.#work < WORK_LIMIT && regex.test(this.#text.slice(start, end));
  }

  /** The furthest that a param could end. This avoids most regex runs, whose cost is quadratic in a long segment. */
  #reach(index: number, start: number): number {
    const { regex } = this.#params[index];
    if (!regex) return this.#text.length;
    const run = this.#runs[index];
    if (start < run[0] || start > run[1]) {
      const alphabet = alphabetOf(regex);
      alphabet.lastIndex = run[0] = start;
      run[1] = alphabet.test(this.#text) ? alphabet.lastIndex : start;
      this.#work += run[1] - start;
    }
    return run[1];
  }
}

const alphabets = new WeakMap<RegExp, RegExp>();
const ATOM = /\[(?:\\.|[^\]\\])*\]|\\[pP]\{[^}]*\}|\\.|[^()|?*+^$]/gsu;
/** Escapes and flags that make it impossible to list a regex's characters atom by atom. */
const OPAQUE = /\\[^dDwWsSpP\W]|\(\?[a-z-]/;

/** A sticky regex for a run of the characters that `regex` can match. It may allow more characters, never fewer. */
function alphabetOf(regex: RegExp): RegExp {
  let alphabet = alphabets.get(regex);
  if (!alphabet) {
    const source = regex.source.replace(/\{\d+(?:,\d*)?\}(?![^[]*\])/g, "");
    const atoms = OPAQUE.test(source) ? ["."] : source.match(ATOM) ?? [];
    const choices = [...new Set(atoms)].map((atom) => "{}]".includes(atom) ? `\\${atom}` : atom);
    alphabets.set(regex, alphabet = new RegExp(`(?:${choices.join("|")})*`, `${regex.flags}y`));
  }
  return alphabet;
}
