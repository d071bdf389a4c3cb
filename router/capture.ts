/** Reads the params out of a text that is known to have a pattern's literal segments. */
import { intern } from "./intern.ts";
import type { Params } from "./params.ts";
import { restoreSlashes } from "./path.ts";
import { isLiteral, type Segment } from "./pattern.ts";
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

/** `skip` is where the first segment begins. */
export function capturesOf(segments: readonly Segment[], skip: number, index = 0): Capture | undefined {
  for (; index < segments.length && isLiteral(segments[index]); index++) skip += segments[index].prefix.length + 1;
  if (index === segments.length) return undefined;
  const segment = segments[index];
  const { prefix, params, wildcard } = segment;
  const bare = prefix === "" && (wildcard || (params.length === 1 && !params[0].regex && params[0].suffix === ""));
  const next = capturesOf(segments, 1, index + 1);
  const name = wildcard ? "*" : intern(params[0].name);
  return bare ? shared(skip, name, next) : { skip, name, check: segment, next };
}

/** The bare captures that come before each capture, or last. */
const predecessors = new WeakMap<object, Map<string, Capture>>();

/** Most routes of an API have the same few params in the same places, and one copy of those stays in the cache. */
function shared(skip: number, name: string, next: Capture | undefined): Capture {
  let known = predecessors.get(next ?? predecessors);
  if (!known) predecessors.set(next ?? predecessors, known = new Map());
  let part = known.get(`${skip} ${name}`);
  if (!part) known.set(`${skip} ${name}`, part = { skip, name, check: undefined, next });
  return part;
}

/** Whether the trie's walk leaves anything about these segments to be checked. */
export function needsChecking(first: Capture | undefined): boolean {
  return first !== undefined && (first.check !== undefined || needsChecking(first.next));
}

/** Adds the params to `params`, or gives false. `decoded` says that `text` came from `decodePath`. */
export function capture(first: Capture | undefined, text: string, separator: string, decoded: boolean, params: Params) {
  let end = 0;
  for (let part = first; part !== undefined; part = part.next) {
    const start = end + part.skip;
    end = part.name === "*" ? -1 : text.indexOf(separator, start);
    if (end === -1) end = text.length;
    const piece = decoded ? restoreSlashes(text.slice(start, end)) : text.slice(start, end);
    if (part.check === undefined) params[part.name] = piece;
    else if (!matchSegment(part.check, piece, params)) return false;
  }
  return true;
}
