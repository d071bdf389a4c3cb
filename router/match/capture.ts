/** Reads the params out of a text that is known to have a pattern's literal segments. */
import type { Params } from "./params.ts";
import { restoreSlashes } from "./path.ts";
import { BARE_SHAPES, isLiteral, type Segment } from "./pattern.ts";
import { matchSegment } from "./segment.ts";

/** One segment with params, linked to the next. */
export interface Capture {
  /** How many characters lie between the segment before it that has params, or the text's start, and this one. */
  readonly skip: number;
  /** The name of a bare `{name}` or `*`. */
  readonly name: string;
  /** Set when there is more to the segment than that, so that it may still fail to match. */
  readonly check: Segment | undefined;
  readonly next: Capture | undefined;
}

/** A path or a method name, left in the text where it was found: engines read a slice of a string more slowly. */
export interface Span {
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** Whether `text` came from `decodePath`. */
  readonly decoded: boolean;
}

/** The bounds on sharing: how many lists there are, and how long each is. */
const MAX_LISTS = 10_000;
const MAX_SHARED = 64;

/** `start` is where the first segment begins. */
export function capturesOf(segments: readonly Segment[], start: number): Capture | undefined {
  let first: Capture | undefined;
  for (let index = segments.length - 1; index >= 0; index--) {
    const segment = segments[index];
    if (isLiteral(segment)) continue;
    let skip = 0;
    for (; index > 0 && isLiteral(segments[index - 1]); index--) skip += segments[index - 1].text.length + 1;
    first = link(skip + (index === 0 ? start : 1), segment, first);
  }
  return first;
}

/** Captures, by the one that follows them. Routes mostly have the same params in the same places, and share these. */
const before = new Map<Capture | undefined, Capture[]>();

function link(skip: number, segment: Segment, next: Capture | undefined): Capture {
  const name = segment.wildcard ? "*" : segment.params[0].name;
  const check = BARE_SHAPES.includes(segment.shape) ? undefined : segment;
  const known = before.get(next) ?? [];
  for (let i = 0; i < known.length; i++) {
    if (known[i].skip === skip && known[i].name === name && known[i].check === check) return known[i];
  }
  const part = { skip, name, check, next };
  if (known.length < MAX_SHARED) known.push(part);
  if (before.size >= MAX_LISTS) before.clear();
  before.set(next, known);
  return part;
}

/** Whether the trie's walk leaves anything about these segments to be checked. */
export function needsChecking(first: Capture | undefined): boolean {
  return first !== undefined && (first.check !== undefined || needsChecking(first.next));
}

/** Adds the params to `params`, or gives false. `separator` is a character's code. */
export function capture(first: Capture | undefined, span: Span, separator: number, params: Params): boolean {
  const { text, end: limit } = span;
  let end = span.start;
  for (let part = first; part !== undefined; part = part.next) {
    const start = end + part.skip;
    end = part.name === "*" ? limit : start;
    while (end < limit && text.charCodeAt(end) !== separator) end++;
    const piece = span.decoded ? restoreSlashes(text.slice(start, end)) : text.slice(start, end);
    if (part.check === undefined) params[part.name] = piece;
    else if (!matchSegment(part.check, piece, params)) return false;
  }
  return true;
}
