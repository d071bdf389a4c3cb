/** One encoder for each place where users' text is written out. */

/** The entities by character code, up to the code of ">". */
const HTML_ENTITIES = Array.from(
  { length: 63 },
  (_, code) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" })[String.fromCharCode(code)],
);
const HTML_SPECIAL = /[&<>"']/;
const JSON_SPECIAL = /[<>&\u2028\u2029]/g;
// deno-lint-ignore no-control-regex
const LOG_SPECIAL = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** For HTML text and quoted attributes. */
export function escapeHtml(text: string): string {
  const first = text.search(HTML_SPECIAL);
  if (first === -1) return text;
  // Faster than `replace` with a callback.
  let escaped = "";
  let from = 0;
  for (let at = first; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const entity = code < HTML_ENTITIES.length ? HTML_ENTITIES[code] : undefined;
    if (entity === undefined) continue;
    escaped += text.slice(from, at) + entity;
    from = at + 1;
  }
  return escaped + text.slice(from);
}

/** Like `JSON.stringify`, but writes a bigint as a number, and throws instead of returning `undefined`. */
export function toJson(value: unknown): string {
  let text;
  try {
    text = JSON.stringify(value);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    text = withBigints(value);
  }
  if (text === undefined) throw new TypeError(`Cannot write a value of type ${typeof value} as JSON`);
  return text;
}

function withBigints(value: unknown): string {
  // Node 20 has no JSON.rawJSON, so write the digits as a string with a unique prefix, and then unquote them.
  const mark = crypto.randomUUID();
  const text = JSON.stringify(value, (_key, item) => typeof item === "bigint" ? mark + item : item);
  return text.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1");
}

/** JSON that is safe inside a `<script>`, or if a browser takes it for HTML. */
export function toSafeJson(value: unknown): string {
  return withUnicodeEscapes(toJson(value), JSON_SPECIAL);
}

/** For a log line: nothing in the text can start another line or drive the terminal. */
export function escapeLog(text: string): string {
  return withUnicodeEscapes(text, LOG_SPECIAL);
}

/** Replaces what `special` matches with `\u` escapes, which are valid in strings, regexes and JSON alike. */
export function withUnicodeEscapes(text: string, special: RegExp): string {
  // Most text has nothing to escape, and `test` finds that out faster. Both calls leave `lastIndex` at 0.
  if (!special.test(text)) return text;
  return text.replace(special, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

const MAX_QUOTED = 100;

/** Quotes a client's text for a message, and shortens it if it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}…` : text);
}
