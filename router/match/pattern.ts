/** One `{name}` or `{name:regex}`, with the literal text that follows it in its segment. */
export interface Param {
  /** Empty for `{:regex}`. */
  readonly name: string;
  readonly source: string | undefined;
  readonly regex: RegExp | undefined;
  readonly suffix: string;
}

/** The text between two separators: a literal, then any params, or a closing `*`. */
export interface Segment {
  readonly text: string;
  readonly prefix: string;
  readonly params: readonly Param[];
  readonly wildcard: boolean;
  /** Empty for a literal. Otherwise it has a digit for each character or param, and sorts in order of precedence. */
  readonly shape: string;
}

export interface Pattern {
  readonly text: string;
  readonly segments: readonly Segment[];
  /** One name per param, in order: empty for an unnamed one, `*` for the wildcard. */
  readonly names: readonly string[];
}

const LITERAL = "0", REGEX = "1", PARAM = "2", END = "3", WILDCARD = "4";
/** The shape of `{name}`. */
export const BARE_PARAM: string = PARAM + END;

// deno-lint-ignore no-control-regex
const SPECIAL = /[{}*?\x00-\x1f\x7f]/;

/** Parses a URL path pattern, which starts with a slash. */
export function parsePath(text: string): Pattern {
  if (typeof text !== "string") throw new TypeError(`Cannot parse the pattern ${String(text)}: it is not a string`);
  if (text[0] !== "/") throw patternError(text, 0, 'it must start with "/"');
  return parsePattern(text, "/", 1);
}

/** Parses paths, host names and RPC method names alike: they differ only in their separator. */
export function parsePattern(text: string, separator: string, start = 0): Pattern {
  const segments: Segment[] = [];
  const names: string[] = [];
  for (let at = start; at <= text.length;) {
    const segment = readSegment(text, at, separator);
    const end = at + segment.text.length;
    if (segment.wildcard && end < text.length) throw patternError(text, end - 1, '"*" must come last');
    if (segment.wildcard) names.push("*");
    for (const { name } of segment.params) {
      if (name !== "" && names.includes(name)) {
        throw patternError(text, text.lastIndexOf(name, end - 1), `the param "${name}" is repeated`);
      }
      names.push(name);
    }
    segments.push(segment);
    at = end + 1;
  }
  return { text, segments, names };
}

/** Whether a segment is plain text. */
export function isLiteral(segment: Segment): boolean {
  return segment.shape === "";
}

/** Whether two patterns match the same paths in the same way, whatever their params are called. */
export function samePattern(a: Pattern, b: Pattern): boolean {
  return signature(a) === signature(b);
}

/** A text that is the same for two patterns exactly when they match alike. */
export function signature({ segments }: Pattern): string {
  return JSON.stringify(segments.map((s) => [s.prefix, s.wildcard, s.params.map((p) => [p.source, p.suffix])]));
}

function pieceAt(text: string, at: number, separator: string): string {
  const end = text.indexOf(separator, at);
  return end === -1 ? text.slice(at) : text.slice(at, end);
}

/** A separator inside braces does not end the segment. */
function readSegment(text: string, start: number, separator: string): Segment {
  const piece = pieceAt(text, start, separator);
  if (piece[0] === ":") {
    return makeSegment(piece, "", [makeParam(text, start + 1, piece.slice(1), undefined, "")], false);
  }

  if (!SPECIAL.test(piece)) return makeSegment(piece, piece, [], false);

  const literalAt = (at: number) => pieceAt(text, at, separator).split(SPECIAL, 1)[0];
  const prefix = literalAt(start);
  const params: Param[] = [];
  let at = start + prefix.length;
  while (text[at] === "{") {
    if (params.at(-1)?.suffix === "") throw patternError(text, at, "two params need some text between them");
    const close = closingBrace(text, at);
    const [name, ...source] = text.slice(at + 1, close).split(":");
    const suffix = literalAt(close + 1);
    params.push(makeParam(text, at + 1, name, source.length > 0 ? source.join(":") : undefined, suffix));
    at = close + 1 + suffix.length;
  }

  const wildcard = text[at] === "*";
  if (wildcard && params.length > 0) throw patternError(text, at, '"*" cannot share a segment with a param');
  if (!wildcard && at < text.length && text[at] !== separator) {
    throw patternError(text, at, `${JSON.stringify(text[at])} has no meaning here`);
  }
  return makeSegment(text.slice(start, wildcard ? at + 1 : at), prefix, params, wildcard);
}

function makeSegment(text: string, prefix: string, params: readonly Param[], wildcard: boolean): Segment {
  let shape = "";
  if (wildcard || params.length > 0) {
    const inner = params.map(({ regex, suffix }) => (regex ? REGEX : PARAM) + LITERAL.repeat(suffix.length));
    shape = LITERAL.repeat(prefix.length) + inner.join("") + (wildcard ? WILDCARD : END);
  }
  return { text, prefix, params, wildcard, shape };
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

function makeParam(text: string, at: number, name: string, source: string | undefined, suffix: string): Param {
  const isName = /^[\w$\xa1-\uffff-]+$/.test(name) && name !== "__proto__";
  if (!isName && (name !== "" || source === undefined)) {
    throw patternError(text, at, `"${name}" is not a param name: use letters, digits, "_" and "-"`);
  }
  const regex = source === undefined ? undefined : compileRegex(text, at + name.length + 1, source);
  return { name, source, regex, suffix };
}

function compileRegex(text: string, at: number, source: string): RegExp {
  if (source === "") throw patternError(text, at, "the regex is empty");
  let failure = "";
  // Unicode mode allows \p{L}, but refuses common forms such as [\w-.] and \_.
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
