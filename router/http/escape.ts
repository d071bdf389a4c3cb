/** One encoder for each place where users' text is written out. */

const HTML_ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };
const ENTITY_BY_CODE = Array.from(
  { length: ">".charCodeAt(0) + 1 },
  (_, code) => HTML_ENTITIES[String.fromCharCode(code)],
);
const HTML_SPECIAL = /[&<>"']/;
/** Under this length, looking at each character is faster than starting a regex. */
const SHORT_TEXT = 16;
const JSON_SPECIAL = /[<>&\u2028\u2029]/g;
const HAS_JSON_SPECIAL = new RegExp(JSON_SPECIAL.source);
// deno-lint-ignore no-control-regex
const LOG_SPECIAL = /[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** For HTML text and quoted attributes. */
export function escapeHtml(text: string): string {
  let at = text.length < SHORT_TEXT ? 0 : text.search(HTML_SPECIAL);
  if (at === -1) return text;
  // Several times faster than `replace` with a callback.
  let escaped = "";
  let from = 0;
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    const entity = code < ENTITY_BY_CODE.length ? ENTITY_BY_CODE[code] : undefined;
    if (entity === undefined) continue;
    escaped += text.slice(from, at) + entity;
    from = at + 1;
  }
  return from === 0 ? text : escaped + text.slice(from);
}

/** `JSON.stringify`, but it writes a bigint's digits as a number, and throws where it would give `undefined`. */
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
  // Node 20 has no JSON.rawJSON, so the digits go through as a string that no other can be mistaken for.
  const mark = crypto.randomUUID();
  const text = JSON.stringify(value, (_key, item) => typeof item === "bigint" ? mark + item : item);
  return text.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1");
}

/** JSON that is safe inside a `<script>`, or if a browser takes it for HTML. */
export function toSafeJson(value: unknown): string {
  const text = toJson(value);
  return HAS_JSON_SPECIAL.test(text) ? text.replace(JSON_SPECIAL, unicodeEscape) : text;
}

/** For a log line: nothing in the text can start another line or drive the terminal. */
export function escapeLog(text: string): string {
  return text.replace(LOG_SPECIAL, unicodeEscape);
}

function unicodeEscape(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
