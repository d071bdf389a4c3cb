/** Reads just enough CSS to tell what kind of place each hole stands in. */
import { type Dialect, HOLE, type Place } from "./dialect.ts";
import { BLOCKED_URL, isScriptUrl } from "./url.ts";

/** A comment, a URL, a string, or else a word or one character. */
const TOKEN =
  /(\/\*[^]*?(?:\*\/|$))|(url\(\s*(?:"(?:[^"\\\n]|\\[^])*"?|'(?:[^'\\\n]|\\[^])*'?|(?:[^)\\]|\\[^])*))|("(?:[^"\\\n]|\\[^])*"?|'(?:[^'\\\n]|\\[^])*'?)|(?:[\w-]|\\[^])+|[^]/gi;

/** Replaces an unsafe value. No CSS property accepts it, so a browser drops the declaration. */
const BLOCKED = "blocked";
const PLAIN_STRING = /"[^"\\<&\n\r\f]*"|'[^'\\<&\n\r\f]*'/g;
const PLAIN_URL = /url\((?:[\w/.:?=%#+,;@~-]+|"[^"\\<&\n\r\f]*"|'[^'\\<&\n\r\f]*')\)/gi;
/** Text made only of CSS escapes, as for an icon font. In any other text, a backslash is taken literally. */
const ONLY_ESCAPES = /^(?: *\\[\da-f]{1,6})+ *$/i;
const FETCHES_OR_RUNS = /(?:url|src|image|image-set|expression|binding)\(|(?:java|vb)script:/i;
// deno-lint-ignore no-control-regex
const IN_STRING = /[\x00-\x1f"'\\<>&]/g;
// deno-lint-ignore no-control-regex
const IN_URL = /[\x00-\x20\x7f"'()\\<>&]/g;

/** The place of each hole in a style sheet or a `style` attribute, in order. */
export function stylePlaces<Value>(dialect: Dialect<Value>, source: string): Place<Value>[] {
  const places: Place<Value>[] = [];
  const { plain, takesSyntax } = dialect;
  let inDeclaration = false;
  let previous = "";

  const inValue = (isValue: boolean, mayEnd: boolean, noteBlocked: (value: Value) => void) => (value: Value) => {
    const text = plain(value);
    if (isOneValue(takesSyntax ? withoutUrls(text).replace(/;\s*$/, "") : text)) return text;
    // Whole rules and declarations are code.
    if (!isValue || (mayEnd && /^\s*;/.test(text))) return undefined;
    noteBlocked(value);
    return BLOCKED;
  };
  const inUrl = (before: string, noteBlocked: (value: Value) => void) => (value: Value) => {
    const text = plain(value);
    if (isScriptUrl(text)) return (noteBlocked(value), BLOCKED_URL);
    return escapeCss(/\?.*=$/.test(before) ? text.replace(/[&#]/g, encodeURIComponent) : text, IN_URL);
  };
  const inString = (value: Value) => {
    const text = plain(value);
    return takesSyntax && ONLY_ESCAPES.test(text) ? text : escapeCss(text, IN_STRING);
  };
  const inComment = (value: Value) => escapeCss(plain(value), /[*<>&]|^\//g) || " ";

  for (const [token, comment, url, string] of source.matchAll(TOKEN)) {
    for (let hole = -1; (hole = token.indexOf(HOLE, hole + 1)) !== -1;) {
      const before = token.slice(0, hole);
      const escape = comment
        ? inComment
        : url
        ? inUrl(before, dialect.blocking("as a URL in CSS", source))
        : string
        ? inString
        : inValue(inDeclaration, previous !== ":", dialect.blocking("as one CSS value", source));
      places.push(/\\\0*$/.test(before) ? { where: "after a backslash in CSS" } : { where: "as CSS code", escape });
    }
    if (/^[:;{}]$/.test(token)) inDeclaration = token === ":";
    if (token.trim() !== "") previous = token;
  }
  return places;
}

function withoutUrls(text: string): string {
  return text.replace(PLAIN_URL, (url) => /script:/i.test(url) ? url : " ");
}

/** Whether the text stays inside its declaration or selector, and loads nothing. */
function isOneValue(text: string): boolean {
  const bare = text.replace(PLAIN_STRING, " ");
  if (/[^\w\s#%.,:+*/!=>~()[\]\xa0-\uffff-]|\/\*|^[*/]|\/$/.test(bare) || FETCHES_OR_RUNS.test(bare)) return false;
  const closers: string[] = [];
  for (const char of bare) {
    if (char === "(" || char === "[") closers.push(char === "(" ? ")" : "]");
    else if ((char === ")" || char === "]") && closers.pop() !== char) return false;
  }
  return closers.length === 0;
}

function escapeCss(text: string, special: RegExp): string {
  return text.replace(special, (char) => `\\${char.charCodeAt(0).toString(16)} `);
}
