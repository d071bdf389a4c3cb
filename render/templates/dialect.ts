/** How a template file writes a value in each kind of place. Harmless text gets only plain HTML escaping. */
import { escapeHtml, toSafeJson, withUnicodeEscapes } from "../../router/internal/mod.ts";
import { isFlag } from "../html/attribute_names.ts";
import { type CodePlace, countHoles, type Dialect, fill, HOLE, type UrlPlace, type Writer } from "../html/dialect.ts";
import { Markup } from "../html/markup.ts";
import { BLOCKED_URL, FIXED_HOST, isScriptUrl, OTHER_HOST, schemeOf } from "../html/url.ts";
import { guardAttributes, guardTag } from "./name_guard.ts";

/** One `<%= %>` of a template. */
export interface Site {
  readonly file: string;
  readonly source: string;
  readonly line: number;
  /** The kinds of hazard already reported for this site. */
  readonly warned: Set<Hazard["kind"]>;
}

/** A value that was written where no escaping is safe, or one that was refused. */
export interface Hazard {
  readonly site: Site;
  readonly kind: "unsafe" | "blocked";
  readonly reason: string;
}

/** The result of one `<%= %>`. */
export class Value {
  declare readonly site: Site;
  declare readonly data: unknown;
  declare readonly text: string;
  /** The hazards of the output that the value is being written to. */
  declare readonly hazards: Hazard[] | undefined;

  constructor(site: Site, data: unknown, text: string, hazards?: Hazard[]) {
    this.site = site;
    this.data = data;
    this.text = text;
    this.hazards = hazards;
  }
}

export function textOf(data: unknown): string {
  return typeof data === "string" ? data : typeof data === "number" ? `${data}` : String(data ?? "");
}

const LITERAL = /^(?:-?(?:\d+\.?\d*|\.\d+)|0x[\da-f]+|undefined|'[\w .-]*')$/i;
const SHOWS_MEDIA = /^(?:img|image|source|video|audio|track|input|link)$/;
const INERT_DATA =
  /^data:(?:(?:image|audio|video|font)\/[\w.-]+|text\/(?:plain|csv|calendar|vcard)|application\/(?:pdf|json|zip|octet-stream))[;,]/i;
/** Matches if a value completed a character reference that the fixed text began. `&#39;` is just Psi's own escaping. */
const SPELT_SCHEME = /^[^/?#]*&(?:#(?!39;)|colon|Tab|NewLine)/;
const LOCAL_PATH = /^\/\w/;
const LINK = /^(?:https?:\/\/|\/\w)/;
const IN_QUERY_VALUE = /\?[^#]*=$/;
const DOT_SEGMENT = /(?:^|[/\\])(?:\.|%2e|\s){2,}(?:[/\\]|$)/i;

export const fileDialect: Dialect<Value> = {
  takesSyntax: true,
  text: asText,
  elementText: asText,
  attribute: asText,
  flag: (value) => asFlags(value, true) ?? unsafe(value, "between attributes"),
  dataOf: (value) => value.data,
  plain: (value) => value.text,
  verbatim: ({ data, text }) => typeof data === "number" || typeof data === "bigint" ? text : undefined,
  naming: (what, mayBeFlag) => (value) =>
    (mayBeFlag ? asFlags(value) : undefined) ?? unsafe(value, `in the name of ${what}`),
  unsafe,
  blocking: (where) => (value) => noteBlocked(value, where),
  noteMarkupSink({ site, hazards }, sink) {
    const reason =
      `the script gives the value to ${sink}, which reads it as HTML; use textContent, or an html fragment`;
    hazards!.push({ site, kind: "unsafe", reason });
  },
  guardTag,
  guardAttributes,
  code: asCode,
  url: urlWriter,
  unquoted(source, writerOf) {
    const write = writerOf(source);
    return (values, first) =>
      write(values, first).replace(/[\t\n\f\r ]|^["']/g, (char) => `&#${char.charCodeAt(0)};`) || '""';
  },
};

function asText({ data, text }: Value): string {
  return typeof data === "number" ? text : escapeHtml(text);
}

function unsafe(value: Value, where: string): string {
  const reason = `no escaping makes a value safe ${where}; if you trust it, write it with <%~ %>`;
  value.hazards!.push({ site: value.site, kind: "unsafe", reason });
  return asText(value);
}

function noteBlocked({ site, hazards }: Value, where: string): void {
  hazards!.push({ site, kind: "blocked", reason: `it is not safe ${where}; if you trust it, write it with <%~ %>` });
}

/** The text, if it holds only attributes such as `checked`. The `false` of `condition && "checked"` writes nothing. */
function asFlags({ data, text }: Value, standsAlone = false): string | undefined {
  if (text === "false" || (data === 0 && standsAlone)) return "";
  return text.split(" ").every((word) => word === "" || isFlag(word)) ? text : undefined;
}

function asCode({ data, text }: Value, { expects, previous }: CodePlace): string | undefined {
  if (isOnlyText(data, text)) data = text;
  if (typeof data === "number") return previous === "-" && data < 0 ? ` ${text}` : text;
  // An array at the start, or after "=" or ":", is written whole. Elsewhere numbers are spread, as in `[<%= ids %>]`.
  const isWhole = Array.isArray(data) && /^[=:]?$/.test(previous);
  if (text === "" && !isWhole && (previous === "[" || expects !== "expression")) return "";
  if (!isWhole && isLiteral(text, previous === "[")) return withUnicodeEscapes(text, /[<>&\u2028\u2029]/g);
  if (typeof data === "string" && expects !== "expression" && (expects === "statement" || /^[\w$.]+$/.test(text))) {
    return undefined;
  }
  return toSafeJson(typeof data === "function" || typeof data === "symbol" ? text : data ?? null);
}

/** Whether an object is best written as its text: an `html` fragment, or one such as an Error whose JSON is empty. */
function isOnlyText(data: unknown, text: string): boolean {
  if (typeof data !== "object" || data === null || text.startsWith("[object ")) return false;
  return data instanceof Markup || (!Array.isArray(data) && !("toJSON" in data) && Object.keys(data).length === 0);
}

/** Whether the text is already a literal, such as `42` or the result of `JSON.stringify`. */
function isLiteral(text: string, inList: boolean): boolean {
  if (LITERAL.test(text)) return true;
  if (!/^\s*(?:[-\d"[{]|true|false|null)/.test(text)) return false;
  try {
    const items: unknown[] = JSON.parse(`[${text}]`);
    return inList || items.length === 1 || items.every((item) => typeof item === "number");
  } catch {
    return false;
  }
}

function asQueryValue(value: Value): string {
  return typeof value.data === "number" ? value.text : escapeHtml(value.text.replace(/[&#]/g, encodeURIComponent));
}

/** Escapes part of a script's URL, so that it cannot leave the directory that the fixed text names. */
function asScriptPath(value: Value): string {
  return escapeHtml(DOT_SEGMENT.test(value.text) ? value.text.replace(/[/\\%]/g, encodeURIComponent) : value.text);
}

function urlWriter({ tag, name, source, loadsCode, where }: UrlPlace): Writer<Value> {
  const hasFixedHost = FIXED_HOST.test(source);
  const asPath = loadsCode && hasFixedHost ? asScriptPath : asText;
  const write = fill<Value>(source, (before) => IN_QUERY_VALUE.test(before) ? asQueryValue : asPath);
  // Browsers never run a URL in a srcset as a script.
  if (hasFixedHost || name.endsWith("srcset")) return write;
  const isPath = /^\s*\/\0/.test(source);
  const holes = countHoles(source);
  const block = (values: readonly Value[], first: number) => (noteBlocked(values[first], where), BLOCKED_URL);

  const writeChecked: Writer<Value> = (values, first) => {
    // Check the whole URL, since a scheme or a host can be spread over several values.
    const url = write(values, first);
    if (LOCAL_PATH.test(url)) return url;
    if (isPath) return url.replace(OTHER_HOST, "$1%2F");
    const scheme = schemeOf(url);
    if (scheme === undefined && SPELT_SCHEME.test(url)) return block(values, first);
    const isDocument = scheme === "data" && !SHOWS_MEDIA.test(tag) && (loadsCode || !INERT_DATA.test(url));
    // The author may have written a `data:` document on purpose, but the values in it are not escaped for one.
    const isMeant = isDocument && /^\s*data:[^\0]*,/i.test(source);
    if (!isMeant && (isDocument || (scheme !== undefined && isScriptUrl(url)))) return block(values, first);
    if (isMeant || (loadsCode && (scheme !== undefined || OTHER_HOST.test(url)))) {
      for (const value of values.slice(first, first + holes)) unsafe(value, where);
    }
    return url;
  };
  return source === HOLE ? Object.assign(writeChecked, { ordinary: loadsCode ? LOCAL_PATH : LINK }) : writeChecked;
}
