/** One `{name}` or `{name:regex}`, with the literal text that follows it in its segment. */
export interface Param {
  /** Empty for `{:regex}`. */
  readonly name: string;
  readonly source: string | undefined;
  regex: RegExp | undefined;
  suffix: string;
}

/** The text between two separators: a literal, then any params, or a closing `*`. */
export interface Segment {
  prefix: string;
  readonly params: Param[];
  wildcard: boolean;
}

export interface Pattern {
  readonly text: string;
  readonly segments: readonly Segment[];
  /** One name per captured value, in order: empty for an unnamed param, `*` for the wildcard. */
  readonly names: readonly string[];
}

const NAME = /^[\p{L}\p{N}_$-]+$/u;
// deno-lint-ignore no-control-regex
const SPECIAL = /[{}*?\x00-\x1f\x7f]/;

/** Parses a URL path pattern, which starts with a slash. */
export function parsePath(text: string): Pattern {
  if (typeof text !== "string") throw new TypeError(`Cannot parse the pattern ${String(text)}: it is not a string`);
  if (!text.startsWith("/")) throw patternError(text, 0, 'it must start with "/"');
  return parsePattern(text, "/", 1);
}

/** Parses paths, host names and RPC method names alike: they differ only in their separator. */
export function parsePattern(text: string, separator: string, start = 0): Pattern {
  const segments: Segment[] = [];
  const names: string[] = [];
  for (let at = start; at <= text.length; at++) {
    const segment: Segment = { prefix: "", params: [], wildcard: false };
    at = readSegment(text, at, separator, segment, names);
    segments.push(segment);
  }
  return { text, segments, names };
}

/** Whether a segment is plain text. */
export function isLiteral(segment: Segment): boolean {
  return segment.params.length === 0 && !segment.wildcard;
}

/** Whether two patterns match the same paths in the same way, whatever their params are called. */
export function samePattern(a: Pattern, b: Pattern): boolean {
  return signature(a) === signature(b);
}

function signature({ segments }: Pattern): string {
  return JSON.stringify(segments.map((s) => [s.prefix, s.wildcard, s.params.map((p) => [p.source, p.suffix])]));
}

/** Fills `segment` and gives the index of its end. */
function readSegment(text: string, at: number, separator: string, segment: Segment, names: string[]): number {
  for (;;) {
    let end = text.indexOf(separator, at);
    if (end === -1) end = text.length;
    const piece = text.slice(at, end);
    const last = segment.params.at(-1);
    if (!last && piece.startsWith(":")) {
      segment.params.push(makeParam(text, at + 1, piece.slice(1), undefined, names));
      return end;
    }

    const special = piece.search(SPECIAL);
    const literal = special === -1 ? piece : piece.slice(0, special);
    if (last) last.suffix = literal;
    else segment.prefix = literal;
    if (special === -1) return end;

    at += special;
    if (text[at] === "*") {
      if (at !== text.length - 1) throw patternError(text, at, '"*" must come last');
      if (last) throw patternError(text, at, '"*" cannot share a segment with a param');
      segment.wildcard = true;
      names.push("*");
      return end;
    }
    if (text[at] !== "{") throw patternError(text, at, `${JSON.stringify(text[at])} has no meaning here`);
    if (last && literal === "") throw patternError(text, at, "two params need some text between them");

    const close = closingBrace(text, at);
    const inside = text.slice(at + 1, close);
    const colon = inside.indexOf(":");
    const name = colon === -1 ? inside : inside.slice(0, colon);
    segment.params.push(makeParam(text, at + 1, name, colon === -1 ? undefined : inside.slice(colon + 1), names));
    at = close + 1;
  }
}

function closingBrace(text: string, open: number): number {
  let depth = 0;
  let inClass = false;
  for (let at = open; at < text.length; at++) {
    const char = text[at];
    if (char === "\\") at++;
    else if (inClass) inClass = char !== "]";
    else if (char === "[") inClass = true;
    else if (char === "{") depth++;
    else if (char === "}" && --depth === 0) return at;
  }
  throw patternError(text, open, 'this "{" is never closed');
}

function makeParam(text: string, at: number, name: string, source: string | undefined, names: string[]): Param {
  if (name !== "" || source === undefined) {
    if (!NAME.test(name) || name === "__proto__") {
      throw patternError(text, at, `"${name}" is not a param name: use letters, digits, "_" and "-"`);
    }
    if (names.includes(name)) throw patternError(text, at, `the param "${name}" is repeated`);
  }
  names.push(name);
  const regex = source === undefined ? undefined : compileRegex(text, at + name.length + 1, source);
  return { name, source, regex, suffix: "" };
}

function compileRegex(text: string, at: number, source: string): RegExp {
  if (source === "") throw patternError(text, at, "the regex is empty");
  let failure = "";
  // Unicode mode gives \p{L}, but refuses habits such as [\w-.] and \_.
  for (const flags of ["su", "s"]) {
    try {
      // Compiled alone first, so that "a)|(b" cannot break out of the anchors.
      return new RegExp(`^(?:${new RegExp(source, flags).source})$`, flags);
    } catch (error) {
      failure = (error as Error).message;
    }
  }
  throw patternError(text, at, failure);
}

function patternError(text: string, at: number, reason: string): TypeError {
  return new TypeError(`Cannot parse the pattern "${text}": ${reason}\n  ${text}\n  ${" ".repeat(at)}^`);
}
