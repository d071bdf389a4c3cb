/** Reads just enough JavaScript to tell what kind of place each hole stands in. */
import { withUnicodeEscapes } from "../../router/internal/mod.ts";
import { type CodePlace, type Dialect, HOLE, type Place } from "./dialect.ts";
import { Markup } from "./markup.ts";
import { asInertMarkup, SinkWatch } from "./markup_sink.ts";

const SPACE_OR_COMMENT = /\s+|(?:\/\/|#!|-->(?<=^\s*-->)).*|\/\*[^]*?(?:\*\/|(?![^]))/my;
const STRING = /"[^"\\]*(?:\\[^]?[^"\\]*)*"?|'[^'\\]*(?:\\[^]?[^'\\]*)*'?/y;
/** From a backtick, or the brace that ends a substitution, to the next backtick or substitution. */
const TEMPLATE_PART = /[`}](?:[^`\\$]+|\\[^]?|\$(?!\{))*(?:`|(\$\{))?/y;
const REGEX = /\/(?:[^/\\[\n]|\\.?|\[(?:[^\]\\\n]|\\.?)*\]?)*\/?/y;
const WORD_OR_SIGN = /\.\.\.|[.#]?[\w$\x80-\uffff]+|\+\+|--|[^]/y;
/** A slash with no second slash on its line. It must be a division, since a regex cannot span lines. */
const LONE_SLASH = /\/[^/\n\0]*(?:\n|$)/y;

const BEFORE_EXPRESSION =
  /^(?:[-+*/%=<>!&|^~?:,([]|\$\{|\.\.\.|await|case|default|delete|in|instanceof|of|return|throw|typeof|void|yield)$/;
const ALSO_BEFORE_REGEX = /^(?:[;{]|do|else|extends|new)?$/;
const BEFORE_NAME = /^(?:\.|class|const|extends|function|let|new|var)$/;
const AFTER_NAME = /^(?:[\w$]| *(?:[(.[]|=(?!=)))/;
/** After these tokens, only a full parser can tell a regex from a division. */
const BEFORE_EITHER = /^(?:\}|\+\+|--|await|break|continue|debugger|of|yield)$/;
/** The value of `previous` after the `)` that closes the head of an `if` or a loop. No real token has this text. */
const HEAD = "if ()";

// deno-lint-ignore no-control-regex
const IN_STRING = /[\x00-\x1f"'`\\<>&\u2028\u2029]/g;
// deno-lint-ignore no-control-regex
const IN_TEMPLATE = /[\x00-\x1f"'`\\<>&\u2028\u2029${]/g;
// deno-lint-ignore no-control-regex
const IN_COMMENT = /[\x00-\x1f<>&\u2028\u2029]|\*(?=\/|$)|^\//g;
/** A pattern that can neither end the regex around it nor leave a character class open. */
const WHOLE_PATTERN = /^(?!\*)(?:[\w ^$.|?*+(){},:=!@#%-]|\\[\w^$.|?*+(){}[\]\\/-]|\[(?:[\w ^.+@%-]|\\[\w.-])+\])+$/;

/** The place of each hole in a script, in order. */
export function scriptPlaces<Value>(
  dialect: Dialect<Value>,
  source: string,
  kind: "script" | "json" | "attribute",
): Place<Value>[] {
  const places: Place<Value>[] = [];
  /** For each open brace, whether it is a template's substitution. */
  const braces: boolean[] = [];
  /** For each open parenthesis, whether a statement follows it. */
  const heads: boolean[] = [];
  const lastHole = source.lastIndexOf(HOLE);
  const watch = new SinkWatch();
  let previous = "";
  let at = 0;

  const peek = (pattern: RegExp) => {
    pattern.lastIndex = at;
    return pattern.exec(source);
  };
  const consume = (token: string, placeOf: (before: string) => Place<Value>) => {
    for (let hole = -1; (hole = token.indexOf(HOLE, hole + 1)) !== -1;) places.push(placeOf(token.slice(0, hole)));
    at += token.length;
  };
  /** Adds HTML escaping for a value that reaches a sink. A value that is only compared does not reach it. */
  const watched = (placeOf: (before: string) => Place<Value>) => (before: string): Place<Value> => {
    const isCompared = /[=!]=\s*$/.test(source.slice(Math.max(0, at - 20), at));
    return watch.sink && !isCompared ? forSink(dialect, placeOf(before), watch.sink) : placeOf(before);
  };
  const literal = (escape: (text: string, before: string) => string) => (before: string): Place<Value> => {
    const where = "after a backslash in a script";
    const end = before.slice(-40);
    if (/(?<!\\)(?:\\\\)*\\\0*$/.test(end)) return { where };
    // The value must not finish "</script" or "<!--".
    const first = /<[/!\w\0-]*$/.test(end) ? /^[^\\]/ : undefined;
    return {
      where,
      escape(value) {
        const text = escape(dialect.plain(value), before);
        return first ? withUnicodeEscapes(text, first) : text;
      },
    };
  };
  const inString = literal((text) => withUnicodeEscapes(text, IN_STRING));
  const inTemplate = literal((text, before) =>
    withUnicodeEscapes(text, IN_TEMPLATE) || (before.endsWith("$") ? '${""}' : "")
  );
  const inComment = literal((text, before) =>
    withUnicodeEscapes(text, IN_COMMENT) || (before.endsWith("*") ? " " : "")
  );
  const inRegex = literal((text, before) => {
    const inClass = /\[[^\]]*$/.test(before.replace(/\\./g, ""));
    if (dialect.takesSyntax && (inClass ? /^[\w-]+$/ : WHOLE_PATTERN).test(text)) return text;
    return withUnicodeEscapes(text, /\W/g) || (inClass ? "" : "(?:)");
  });
  const inCode = (): Place<Value> => {
    const [charBefore = "", after] = [source[at - 1], source.slice(at + 1, at + 20)];
    const expects = kind === "json" ? "expression" : expected(previous, charBefore, after);
    const isInName = BEFORE_NAME.test(previous) || /^[\w$]/.test(after) ||
      (/[\w$]/.test(charBefore) && !BEFORE_EXPRESSION.test(previous));
    const place: CodePlace = { expects, isInName, previous, inAttribute: kind === "attribute" };
    const escape = (value: Value) => dialect.code(value, place);
    return { where: `as a ${expects} in a script`, escape, takesAll: !place.inAttribute };
  };

  while (at <= lastHole) {
    const char = source[at];
    let match;
    if ((match = peek(SPACE_OR_COMMENT))) {
      consume(match[0], match[0].startsWith("/*") ? inComment : inString);
      if (match[0].includes("\n")) watch.seeLineBreak(previous, source.slice(at, at + 1));
    } else if (char === "`" || (char === "}" && braces.pop())) {
      match = peek(TEMPLATE_PART)!;
      if (match[1]) braces.push(true);
      consume(match[0], watched(inTemplate));
      previous = match[1] ?? "literal";
    } else if (char === "/" && BEFORE_EITHER.test(previous) && !peek(LONE_SLASH)) {
      const where = "after a slash that may start a regex (move the value to the top of the script)";
      consume(source.slice(at), () => ({ where }));
    } else if ((match = char === "/" && startsRegex(previous) ? peek(REGEX) : peek(STRING))) {
      consume(match[0], char === "/" ? inRegex : watched(inString));
      previous = "literal";
    } else {
      if (char === "{") braces.push(false);
      if (char === "(") heads.push(/^(?:if|for|while|with)$/.test(previous));
      const token = peek(WORD_OR_SIGN)![0];
      consume(token, watched(inCode));
      watch.see(token, previous, source.slice(at, at + 40));
      if (previous === "for" && token === "await") continue;
      previous = char === ")" && heads.pop() ? HEAD : previous === "." && /^\w/.test(token) ? `.${token}` : token;
    }
  }
  return places;
}

function forSink<Value>(dialect: Dialect<Value>, place: Place<Value>, sink: string): Place<Value> {
  const escape = (value: Value) => {
    const [code, data] = [place.escape?.(value), dialect.dataOf(value)];
    if (code === undefined || data instanceof Markup || typeof data === "number") return code;
    dialect.noteMarkupSink?.(value, sink);
    return asInertMarkup(code);
  };
  return { ...place, escape };
}

function startsRegex(previous: string): boolean {
  if (BEFORE_EITHER.test(previous)) return false;
  return previous === HEAD || BEFORE_EXPRESSION.test(previous) || ALSO_BEFORE_REGEX.test(previous);
}

function expected(previous: string, charBefore: string, after: string): CodePlace["expects"] {
  if (BEFORE_NAME.test(previous) || /[\w$]/.test(charBefore) || AFTER_NAME.test(after)) return "name";
  return BEFORE_EXPRESSION.test(previous) || (previous === "{" && /^\s*:/.test(after)) ? "expression" : "statement";
}
