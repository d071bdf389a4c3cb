/** How the `html` tag writes a value in each kind of place. */
import { escapeHtml, toSafeJson } from "../../router/internal/mod.ts";
import { warn } from "../../router/internal/stdio/report.ts";
import { isFlag } from "./attribute_names.ts";
import { type CodePlace, type Dialect, fill, fillUnsafe, HOLE, type UrlPlace, type Writer } from "./dialect.ts";
import { Markup, Raw } from "./markup.ts";
import { BLOCKED_URL, FIXED_HOST, isOnSite, isSafeUrl, schemeOf } from "./url.ts";

const WEB_URL = /^https?:\/\//;
const IN_HOST = /(?:^|,\s)\s*(?:[a-z][a-z\d+.-]*:|\0:)?\/\/[^/\\?#\s]*$/i;
const IN_ADDRESS = /^\s*(?:mailto|tel|sms):[^?]*$/i;
const STARTS_CANDIDATE = /(?:^|\s\S*,|,\s)\s*$/;

export const tagDialect: Dialect<unknown> = {
  takesSyntax: false,
  text: asText,
  elementText: asElementText,
  attribute: asAttribute,
  flag: asFlag,
  plain,
  dataOf: (value) => value,
  blocking,
  url: urlWriter,
  verbatim: (value) => value instanceof Raw || typeof value === "number" ? String(value) : undefined,
  code: asCode,
  unsafe(_value, where) {
    throw htmlError(`a value cannot be made safe ${where}; only a number or raw() can stand there`);
  },
  naming: (what) => () => {
    throw htmlError(`a value cannot name ${what}`);
  },
  unquoted(source, writerOf) {
    const write = writerOf(source.replaceAll('"', "&quot;"));
    return (values, first) => `"${write(values, first)}"`;
  },
};

export function htmlError(reason: string): TypeError {
  return new TypeError(`Cannot write HTML: ${reason}`);
}

/** The start of a template's text, so that a message can identify the template. */
export function excerpt(source: string): string {
  return JSON.stringify(source.slice(0, 40).replaceAll(HOLE, "${…}"));
}

function blocking(where: string, source: string): () => void {
  let hasWarned = false;
  return () => {
    const message = `html blocked a value that is not safe ${where}, near ${
      excerpt(source)
    }; if you trust it, use raw()`;
    if (!hasWarned) warn(message);
    hasWarned = true;
  };
}

/** Between tags. `false` writes nothing, so that `condition && html`…`` works. */
function asText(value: unknown): string {
  if (typeof value === "string") return escapeHtml(value);
  if (value instanceof Markup) return value.toString();
  if (value === false) return "";
  if (typeof value !== "object" || value === null || !(Symbol.iterator in value)) return escapeHtml(plain(value));
  let text = "";
  for (const item of value as Iterable<unknown>) text += asText(item);
  return text;
}

/** In a text-only element, a fragment's own tags are escaped too. Its values have been escaped already. */
function asElementText(value: unknown): string {
  if (value instanceof Raw) return value.toString();
  if (value instanceof Markup) return value.toString().replace(/[<>"']/g, escapeHtml);
  if (typeof value !== "object" || value === null || !(Symbol.iterator in value)) return asText(value);
  return Array.from(value as Iterable<unknown>, asElementText).join("");
}

/** In a quoted attribute. An array becomes a space-separated list, as for `class`. */
function asAttribute(value: unknown): string {
  if (value instanceof Raw) return value.toString();
  if (!Array.isArray(value)) return escapeHtml(plain(value));
  return value.filter((item) => !isNothing(item)).map(asAttribute).join(" ");
}

/** As one segment or query value of a URL. */
function asUrlPart(value: unknown): string {
  return value instanceof Raw ? value.toString() : escapeHtml(encodeURIComponent(plain(value).toWellFormed()));
}

/** A `mailto:`, `tel:` or `sms:` address. Keeps `@` and `+`, which some programs do not decode (RFC 6068, 3966). */
function asAddress(value: unknown): string {
  return value instanceof Raw ? value.toString() : asUrlPart(value).replace(/%40|%2B/g, decodeURIComponent);
}

function asCode(value: unknown, { expects, isInName, previous, inAttribute }: CodePlace): string | undefined {
  if (inAttribute && expects !== "expression") {
    return expects === "statement" && previous === "" ? asData(value) : undefined;
  }
  const json = asJson(value);
  return isInName && !(value instanceof Raw || typeof value === "number" || /^\w+$/.test(json)) ? undefined : json;
}

/** The whole of an attribute such as `x-data` or `hx-vals`. A string must be an object's JSON, or it would be code. */
function asData(value: unknown): string | undefined {
  if (typeof value !== "string") return value instanceof Markup ? undefined : asJson(value);
  try {
    return typeof JSON.parse(value) === "object" ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Where a script expects an expression. */
function asJson(value: unknown): string {
  if (value instanceof Raw) return value.toString();
  checkReady(value);
  const json = toSafeJson(value instanceof Markup ? value.toString() : value ?? null);
  // The space keeps a negative number from forming the operator "--" with a minus sign before it.
  return json.startsWith("-") ? ` ${json}` : json;
}

/** Between a tag's attributes. */
function asFlag(value: unknown): string {
  if (isNothing(value)) return "";
  if (value instanceof Raw || isFlag(value)) return String(value);
  throw htmlError(`only a boolean attribute such as "checked", or raw(), can stand between attributes`);
}

/** One URL of a `srcset`. Spaces, and commas at either end, are encoded because they would end the URL. */
function asCandidate(value: unknown, noteBlocked: () => void): string {
  const url = asAttribute(value);
  if (value instanceof Raw) return url;
  return isSafeUrl(url) ? url.replace(/[\t\n\f\r ]|^,|,$/g, encodeURIComponent) : (noteBlocked(), BLOCKED_URL);
}

/** A host with its port. Anything else is encoded, so that it cannot add a path or a user name. */
function asHost(value: unknown): string {
  return typeof value === "string" && /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/i.test(value) ? value : asUrlPart(value);
}

function urlWriter({ name, source, loadsCode, where }: UrlPlace): Writer<unknown> {
  const [start] = source.split(HOLE);
  const scheme = schemeOf(start);
  const unsafe = fillUnsafe(tagDialect, source, where);
  if (scheme === "data" && !isSafeUrl(start)) return unsafe;
  const noteBlocked = blocking(where, source);
  const hasText = (text: string) => /[^\s\0]/.test(text);
  const part = (before: string) => IN_HOST.test(before) ? asHost : IN_ADDRESS.test(before) ? asAddress : asUrlPart;
  if (name.endsWith("srcset") && hasText(source)) {
    const candidate = (value: unknown) => asCandidate(value, noteBlocked);
    return fill(source, (before) => STARTS_CANDIDATE.test(before) ? candidate : part(before));
  }
  // A value with no fixed text before it is a whole URL. A later value is only a part of one.
  const write = fill(source, (before) => hasText(before) ? part(before) : asAttribute);
  // Check the whole URL, since a scheme or a host can be spread over several values.
  if (loadsCode && !FIXED_HOST.test(source)) {
    return (values, first) => {
      const url = write(values, first);
      return isOnSite(url) && /[/.]/.test(url.slice(start.length)) ? url : unsafe(values, first);
    };
  }
  if (scheme !== undefined || /[/?#]/.test(start)) return write;
  return (values, first) => {
    const value = values[first];
    if (source === HOLE && typeof value === "string" && WEB_URL.test(value)) return escapeHtml(value);
    const url = write(values, first);
    if (isSafeUrl(url) || (value instanceof Raw && schemeOf(start + value) === schemeOf(url))) {
      return url;
    }
    noteBlocked();
    return BLOCKED_URL;
  };
}

function isNothing(value: unknown): boolean {
  return value === undefined || value === null || value === false || value === "";
}

function plain(value: unknown): string {
  if (value instanceof Markup) throw htmlError("an html`…` fragment can stand between tags, but not in an attribute");
  checkReady(value);
  return String(value ?? "");
}

function checkReady(value: unknown): void {
  if (value instanceof Promise) throw htmlError("a value is a promise: await it first");
  if (typeof value === "function") throw htmlError("a value is a function: call it first");
}
