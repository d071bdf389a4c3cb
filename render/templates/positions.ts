/**
 * Follows a page's HTML as it is written. Text is held back from the start of a tag, comment or script until its end,
 * and is then analysed as the `html` tag would. The step that each fixed text makes from each position is cached.
 */
import { Analysis, type Unfinished } from "../html/analyse.ts";
import { HOLE } from "../html/dialect.ts";
import { fileDialect, type Value } from "./dialect.ts";

const MAX_STEPS = 10_000;
const MAX_CHARACTERS = 8_000_000;
/** Deeper positions are not cached, or a loop in a script or a tag would fill memory with ones that never recur. */
const MAX_DEPTH = 200;
/** How many characters of held text to search again: enough for the longest closing tag. */
const TAIL = 12;

/** The fixed text between two tags of a template. */
export class Chunk {
  readonly text: string;
  /** The position where it was last written, and the step it made. Most chunks are only written at one position. */
  from: Position | undefined = undefined;
  step: Step | undefined = undefined;

  constructor(text: string) {
    this.text = text;
  }
}

export interface Step {
  /** Writes what was held back, if the text finished it. */
  readonly finished: Analysis<Value> | undefined;
  readonly next: Position;
}

const known = new Map<string, Position>();
let steps = 0;
let characters = 0;

export class Position {
  /** The text that is held back, with holes. It is empty between tags. */
  readonly held: string;
  readonly isOpen: boolean;
  /** Whether the next character decides if there is a tag at all. */
  readonly startsTag: boolean;
  readonly #awaits: RegExp | undefined;
  readonly #tail: string;
  /** How many steps led here since text was last written. It is infinite once one of them cannot be cached. */
  readonly #depth: number;
  #steps: Map<Chunk, Step> | undefined;
  #afterValue: Position | undefined;

  constructor(held: string, awaits: RegExp | undefined, tail: string, depth: number) {
    this.held = held;
    this.isOpen = held !== "";
    this.startsTag = held === "<" || held === "</";
    this.#awaits = awaits;
    this.#tail = tail;
    this.#depth = depth;
  }

  afterValue(): Position {
    if (this.#depth > MAX_DEPTH) return this.#hold(HOLE, Infinity);
    return this.#afterValue ??= this.#hold(HOLE, this.#depth + 1);
  }

  afterChunk(chunk: Chunk): Step {
    let step = this.#steps?.get(chunk);
    if (!step) {
      step = this.#read(chunk.text, true);
      if (this.#depth > MAX_DEPTH) return step;
      if (++steps > MAX_STEPS || (characters += this.held.length + chunk.text.length) > MAX_CHARACTERS) {
        Position.#forget();
      }
      (this.#steps ??= new Map()).set(chunk, step);
    }
    chunk.from = this;
    return chunk.step = step;
  }

  /** For text that may differ on every page. */
  afterText(text: string): Step {
    return this.#read(text, false);
  }

  #read(text: string, isFixed: boolean): Step {
    const depth = isFixed ? this.#depth + 1 : Infinity;
    if (this.#awaits?.test(this.#tail + text) === false) return { finished: undefined, next: this.#hold(text, depth) };
    const source = this.held + text;
    const analysis = new Analysis(source, fileDialect);
    const rest = analysis.unfinished;
    if (!rest) return { finished: analysis, next: BETWEEN_TAGS };
    const finished = rest.source.length < source.length ? analysis : undefined;
    const isFresh = isFixed && rest.source.length <= text.length;
    return { finished, next: isFresh ? Position.#shared(rest) : Position.#at(rest, depth) };
  }

  #hold(text: string, depth: number): Position {
    return new Position(this.held + text, this.#awaits, (this.#tail + text).slice(-TAIL), depth);
  }

  static #at({ source, awaits }: Unfinished, depth: number): Position {
    return new Position(source, awaits, source.slice(-TAIL), depth);
  }

  /** Shares one position for each held text, so that each turn of a loop finds the steps that earlier turns cached. */
  static #shared(rest: Unfinished): Position {
    let position = known.get(rest.source);
    if (!position) known.set(rest.source, position = Position.#at(rest, 0));
    return position;
  }

  static #forget(): void {
    for (const position of [BETWEEN_TAGS, ...known.values()]) position.#steps = position.#afterValue = undefined;
    known.clear();
    steps = characters = 0;
  }
}

export const BETWEEN_TAGS: Position = /* @__PURE__ */ new Position("", undefined, "", 0);
