/** Keeps secrets out of logs and traces, by the names of their parameters, headers and fields. */

const REDACTED = "REDACTED";
const MAX_DEPTH = 8;
const MAX_VALUES = 1000;
/** How many levels of URLs inside other URLs' query values are searched. */
const MAX_NESTING = 4;

const PAIR = /([^&#=]+)(?:=([^&#]*))?/g;
const PASSWORD = /^((?:[a-z][a-z\d+.-]*:)?\/\/[^/:@]*:)[^/]*@/i;
/** The start of a query or a fragment, or the end of a password, however often it was encoded. */
const MAY_HOLD_SECRET = /[?#@]|%(?:25)*(?:3f|23|40)/i;
const LOOKS_LIKE_URL = /^(?:[a-z][a-z\d+.-]*:\/)?\/\S*$/i;

const SECRET_PART =
  /passw|passphrase|secret|token|(?:api|access|private)key|authorization|cookie|session|signature|credential|jwt|csrf/;
const SECRET_NAMES = ["auth", "key", "otp", "pass", "pwd", "sig"];

/** Replaces the values that have a secret's name. */
export class Redactor {
  readonly #names: ReadonlySet<string>;
  /** A quick filter for URLs after `fold`. It matches every URL that has a secret, and many that have none. */
  readonly #suspect: RegExp;

  constructor(moreNames: readonly string[] = []) {
    this.#names = new Set([...SECRET_NAMES, ...moreNames].map(fold));
    const names = [...this.#names, "code"].map((name) => name.replace(/\W/g, "."));
    this.#suspect = new RegExp([SECRET_PART.source, ...names, "[%@]"].join("|"), "s");
  }

  /** A URL, or just its `?query`. A value that is a URL itself, as in `?next=…`, is redacted too. */
  url(url: string, depth = 0): string {
    if (!/[?#@]/.test(url) || !this.#suspect.test(fold(url))) return url;
    const start = url.search(/[?#]/) + 1 || url.length;
    const base = url.slice(0, start).replace(PASSWORD, `$1${REDACTED}@`);
    return base + url.slice(start).replace(PAIR, (pair, name, value) => {
      if (value === undefined) return pair;
      const decoded = percentDecode(name);
      // In a query, "code" is OAuth's authorisation code. Elsewhere it is more often an error code.
      return `${name}=${decoded === "code" || this.#isSecret(decoded) ? REDACTED : this.#value(value, depth + 1)}`;
    });
  }

  #value(value: string, depth: number): string {
    if (!MAY_HOLD_SECRET.test(value)) return value;
    if (depth > MAX_NESTING) return REDACTED;
    const decoded = percentDecode(value);
    // A nested URL's separators appear only once every layer of encoding is decoded.
    const redacted = /[?#@]/.test(decoded) ? this.url(decoded, depth) : this.#value(decoded, depth + 1);
    return redacted === decoded ? value : decoded === value ? redacted : percentEncode(redacted);
  }

  /** A copy that JSON can write, whatever the fields hold. Values past `MAX_DEPTH` or `MAX_VALUES` become `…`. */
  fields(fields: Readonly<Record<string, unknown>>): Record<string, unknown> {
    let left = MAX_VALUES;
    const copy = (value: unknown, depth: number): unknown => {
      if (left-- <= 0 || depth > MAX_DEPTH) return "…";
      if (typeof value === "bigint" || value instanceof Error) return String(value);
      if (typeof value === "string") return LOOKS_LIKE_URL.test(value) ? this.url(value) : value;
      if (typeof value !== "object" || value === null) return typeof value === "function" ? undefined : value;
      if (value instanceof URL) return this.url(`${value.protocol}//${value.host}${value.pathname}${value.search}`);
      if ("toJSON" in value && typeof value.toJSON === "function") return copy(value.toJSON(), depth + 1);
      if (Array.isArray(value)) return value.slice(0, left + 1).map((item) => copy(item, depth + 1));
      return copyMembers(value, depth);
    };
    const copyMembers = (object: object, depth: number) =>
      Object.fromEntries(
        Object.entries(object).slice(0, left + 1)
          .map(([name, value]) => [name, this.#isSecret(name) ? REDACTED : copy(value, depth + 1)]),
      );
    return copyMembers(fields, 0);
  }

  #isSecret(name: string): boolean {
    const folded = fold(name);
    return this.#names.has(folded) || SECRET_PART.test(folded);
  }
}

/** `X-Api-Key`, `api_key` and `apiKey` are one name. */
function fold(name: string): string {
  return name.toLowerCase().replace(/[-_. [\]]/g, "");
}

/** Gives one character for each byte, so it cannot fail. */
function percentDecode(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
}

function percentEncode(bytes: string): string {
  return bytes.replace(/[^\w.~+-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}
