import { isJsonType, MULTIPART, parseParameterized, URL_ENCODED } from "../body/media_type.ts";
import type { StoredBody, StoredHeaders, StoredRequest, StoredResponse } from "./cassette.ts";

const REDACTED = "REDACTED";

/** How the names of credentials end, in lower case and without punctuation. */
const SECRET_NAME =
  /(?:authorization|auth|cookie|token|secret|passw(?:or)?d|(?:api|access|private|secret|subscription)key|signature|credentials?|sessionid|assertion)$/;
/** Names that are credentials in a URL or a form, but ordinary data in JSON. */
const SECRET_PARAMETER = /^(?:key|sig)$/i;
/** The shortest secret that is also redacted elsewhere. A shorter value would match text that is not a secret. */
const MIN_ECHO = 8;
const MAX_ECHOES = 10_000;

const JSON_MEMBER = /("[^"\\]*(?:\\.[^"\\]*)*")(?:(\s*:\s*)("[^"\\]*(?:\\.[^"\\]*)*"))?/g;
const PARAMETER = /(^|[?&#])([^?&#=]*)=([^&#]*)/g;
const USER_INFO = /^(\w+:\/\/)([^/?#]*)@/;
const BOUNDARY = "psi-recorded-boundary";

type Message = Pick<StoredRequest, "headers" | "body">;

/** Redacts credentials in messages: first by their names, and then wherever else their values appear. */
export class Redactor {
  readonly #names: ReadonlySet<string>;
  readonly #given: readonly string[];
  readonly #seen = new Set<string>();

  constructor(names: readonly string[], secrets: readonly string[]) {
    this.#names = new Set(names.map(plainName));
    this.#given = secrets.flatMap(spellings);
  }

  request(request: StoredRequest): StoredRequest {
    const url = this.#url(request.url);
    const message = this.#message(request);
    return { method: request.method, url: this.#echoes(url), ...message };
  }

  response(response: StoredResponse): StoredResponse {
    const url = response.redirectedTo && this.#url(response.redirectedTo);
    return { ...response, ...this.#message(response), redirectedTo: url && this.#echoes(url) };
  }

  #message(message: Message): Message {
    const type = parseParameterized(message.headers.find(([name]) => name === "content-type")?.[1] ?? "");
    const boundary = type.value === MULTIPART ? type.parameters.get("boundary") : undefined;
    const named = message.headers.map(([name, value]) => {
      return [
        name,
        name === "content-type" && boundary ? value.replace(boundary, BOUNDARY) : this.#header(name, value),
      ];
    });
    const body = changeBody(message.body, (text) => {
      if (boundary) return this.#echoes(this.#multipart(text, boundary));
      // Clients often send JSON or a form without saying so.
      const untyped = type.value === "" || type.value === "text/plain";
      if (isJsonType(type.value) || untyped || type.value === URL_ENCODED) {
        if (isJson(text)) text = this.#json(text);
        else if (type.value === URL_ENCODED || (untyped && !/\s/.test(text))) text = this.#parameters(text);
      }
      return this.#echoes(text);
    });
    const headers: StoredHeaders = named.map(([name, value]) => [name, this.#echoes(value)]);
    return { headers, body };
  }

  #header(name: string, value: string): string {
    // Cookies often hold ordinary words, so their values are not redacted elsewhere.
    if (name === "cookie") return REDACTED;
    if (name === "set-cookie") return value.replace(/^([^=;]*)=[^;]+/, `$1=${REDACTED}`);
    if (this.#isSecret(name)) return this.#hide(value.replace(/^\w+ +/, ""));
    return /^(?:(?:content-)?location|referer)$/.test(name) ? this.#url(value) : value;
  }

  #url(url: string): string {
    return this.#parameters(url.replace(USER_INFO, (_all, scheme) => `${scheme}${REDACTED}@`));
  }

  #parameters(text: string): string {
    return text.replace(PARAMETER, (all, lead, name, value) => {
      const secret = this.#isSecret(unescape(name)) || SECRET_PARAMETER.test(name);
      return secret ? `${lead}${name}=${this.#hide(unescape(value))}` : all;
    });
  }

  /** Edits the JSON as text, so that spacing and long numbers stay as they were. */
  #json(text: string): string {
    return text.replace(JSON_MEMBER, (all, name, colon, value) => {
      return value && this.#isSecret(JSON.parse(name)) ? `${name}${colon}"${this.#hide(JSON.parse(value))}"` : all;
    });
  }

  /** Also replaces the random boundary with a constant one, so that the same form matches next time. */
  #multipart(text: string, boundary: string): string {
    return text.split(`--${boundary}`).map((part) => {
      const start = part.indexOf("\r\n\r\n") + 4;
      const name = /; *name="([^"]*)"/i.exec(part.slice(0, start))?.[1];
      return name && this.#isSecret(name) ? `${part.slice(0, start)}${this.#hide(part.slice(start, -2))}\r\n` : part;
    }).join(`--${BOUNDARY}`).replace(/(?<=--)\r\n$/, "");
  }

  #isSecret(name: string): boolean {
    const plain = plainName(name);
    return this.#names.has(plain) || SECRET_NAME.test(plain);
  }

  /** Redacts a value, and remembers it for `#echoes`. An empty value stays, since it often means that there is none. */
  #hide(value: string): string {
    if (value.length >= MIN_ECHO && value !== REDACTED && this.#seen.size < MAX_ECHOES) {
      for (const spelling of spellings(value)) this.#seen.add(spelling);
    }
    return value && REDACTED;
  }

  #echoes(text: string): string {
    for (const secret of [...this.#given, ...this.#seen]) text = text.replaceAll(secret, REDACTED);
    return text;
  }
}

function changeBody(body: StoredBody, change: (text: string) => string): StoredBody {
  if (body === null) return null;
  return "text" in body ? { text: change(body.text) } : { base64: btoa(change(atob(body.base64))) };
}

function spellings(secret: string): string[] {
  return [secret, encodeURIComponent(secret.toWellFormed()), JSON.stringify(secret).slice(1, -1)];
}

function plainName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

function unescape(text: string): string {
  return new URLSearchParams(`=${text}`).get("")!;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text.trim());
    return true;
  } catch {
    return false;
  }
}
