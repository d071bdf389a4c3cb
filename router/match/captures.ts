import type { Params } from "./params.ts";
import { restoreSlashes } from "../internal/path.ts";
import { BARE_PARAM, isLiteral, type Segment } from "./pattern.ts";
import { matchSegment } from "./segment.ts";

/** What is matched against patterns: a path, or a method's name. */
export interface Target {
  readonly text: string;
  /** Whether `text` came from `decodePath`. */
  readonly isDecoded: boolean;
}

/** Reads the params of one pattern from a text whose segment count and literal segments are known to match. */
export class Captures {
  /** The segments up to the last one that has params or a wildcard, with a gap for each literal. */
  readonly #segments: readonly (Segment | undefined)[];
  readonly #separator: string;
  readonly #start: number;
  /** Whether there is a regex, or a literal beside a param. The trie's search checks neither. */
  readonly #needsCheck: boolean;

  constructor(segments: readonly Segment[], separator: string, start: number) {
    const count = segments.findLastIndex((segment) => !isLiteral(segment)) + 1;
    this.#segments = segments.slice(0, count).map((segment) => isLiteral(segment) ? undefined : segment);
    this.#separator = separator;
    this.#start = start;
    this.#needsCheck = this.#segments.some((segment) =>
      segment && segment.shape !== BARE_PARAM && segment.text !== "*"
    );
  }

  fit(target: Target): boolean {
    return !this.#needsCheck || this.read(target) !== undefined;
  }

  /** The params, or nothing if a segment does not match. */
  read({ text, isDecoded }: Target): Params | undefined {
    const params: Params = {};
    const separator = this.#separator.charCodeAt(0);
    for (let at = 0, start = this.#start; at < this.#segments.length; at++) {
      const segment = this.#segments[at];
      let end = segment?.wildcard ? text.length : start;
      while (end < text.length && text.charCodeAt(end) !== separator) end++;
      if (segment) {
        const piece = text.slice(start, end);
        if (!matchSegment(segment, isDecoded ? restoreSlashes(piece) : piece, params)) return undefined;
      }
      start = end + 1;
    }
    return params;
  }
}
