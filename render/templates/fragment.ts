/** What a template, a block or a capture wrote, kept in parts so that it can be escaped for wherever it ends up. */
import { type Hazard, Value } from "./dialect.ts";
import type { Chunk } from "./positions.ts";
import { FilledRun } from "./run.ts";

/** A string is trusted text, from `<%~ %>`. */
export type Part = Chunk | Value | FilledRun | Fragment | string | readonly Part[];

export class Fragment {
  readonly parts: readonly Part[];
  /** Its text when it is written between tags. */
  readonly text: string;
  readonly hazards: readonly Hazard[];
  /** Whether it also ends between tags. */
  readonly isClosed: boolean;
  /** Whether this fragment has been written into other output, which then reports its hazards. */
  isPlaced = false;

  constructor(text: string, parts: readonly Part[], hazards: readonly Hazard[], isClosed: boolean) {
    this.text = text;
    this.parts = parts;
    this.hazards = hazards;
    this.isClosed = isClosed;
  }

  /** The parts that produce `text`, which is this fragment's text apart from white space at either end. */
  partsFor(text: string): Part {
    this.isPlaced = true;
    if (text === this.text) return this;
    const parts = flatten(this.parts);
    trim(parts, 0, (text) => text.trimStart());
    trim(parts, -1, (text) => text.trimEnd());
    return [text.slice(0, text.length - text.trimStart().length), parts, text.slice(text.trimEnd().length)];
  }
}

type Leaf = Chunk | Value | string;

function flatten(part: Part): Leaf[] {
  if (part instanceof Fragment || part instanceof FilledRun) return flatten(part.parts);
  return Array.isArray(part) ? part.flatMap(flatten) : [part as Leaf];
}

function trim(parts: Leaf[], end: 0 | -1, cut: (text: string) => string): void {
  for (let part; (part = parts.at(end)) !== undefined; parts.splice(end, 1)) {
    const whole = typeof part === "string" ? part : part.text;
    const text = cut(whole);
    if (text === "") continue;
    if (text !== whole) parts.splice(end, 1, part instanceof Value ? new Value(part.site, text, text) : text);
    return;
  }
}
