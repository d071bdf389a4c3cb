import { parseSetCookie } from "cookie-es";

/** The cookies that a test client holds. Values are as they are on the wire. */
export interface CookieJar {
  /** The value of a cookie that has not expired. */
  get(name: string): string | undefined;
  /** Keeps a cookie for every path of the client's origin. */
  set(name: string, value: string): void;
  /** Forgets the cookies of one name. */
  delete(name: string): void;
  /** Forgets all cookies. */
  clear(): void;
}

interface Cookie {
  readonly name: string;
  readonly value: string;
  readonly domain: string;
  readonly hostOnly: boolean;
  readonly path: string;
  readonly secure: boolean;
  readonly expires: number;
}

/** As many as a browser must keep (RFC 6265, section 6.1). Past this number, the oldest cookie is dropped. */
const MAX_COOKIES = 3000;

/** Keeps and picks cookies as a browser does (RFC 6265, sections 5.3 and 5.4). */
export class Jar implements CookieJar {
  #cookies: Cookie[] = [];
  readonly #origin: URL;
  readonly #now: () => number;

  constructor(origin: URL, now: () => number) {
    this.#origin = origin;
    this.#now = now;
  }

  get(name: string): string | undefined {
    return this.#live().findLast((cookie) => cookie.name === name)?.value;
  }

  set(name: string, value: string): void {
    const domain = this.#origin.hostname;
    this.#keep({ name, value, domain, hostOnly: true, path: "/", secure: false, expires: Infinity });
  }

  delete(name: string): void {
    this.#cookies = this.#cookies.filter((cookie) => cookie.name !== name);
  }

  clear(): void {
    this.#cookies = [];
  }

  /** Takes in a response's cookies. */
  receive(url: URL, headers: Headers): void {
    for (const line of headers.getSetCookie()) {
      const parsed = parseSetCookie(line, { decode: false });
      const domain = parsed?.domain?.replace(/^\./, "").toLowerCase() || url.hostname;
      if (!parsed || !isUnder(url.hostname, domain) || (parsed.secure && !isSecure(url))) continue;
      const { name, value, path, maxAge, expires, secure = false } = parsed;
      this.#keep({
        name,
        value,
        domain,
        hostOnly: !parsed.domain,
        path: path?.startsWith("/") ? path : url.pathname.slice(0, url.pathname.lastIndexOf("/")) || "/",
        secure,
        expires: maxAge === undefined ? expires?.getTime() ?? Infinity : this.#now() + maxAge * 1000,
      });
    }
  }

  /** The `name=value` pairs to send to a URL, longest path first. */
  pairsFor(url: URL): string[] {
    return this.#live()
      .filter(({ domain, hostOnly }) => hostOnly ? url.hostname === domain : isUnder(url.hostname, domain))
      .filter(({ path }) => url.pathname === path || url.pathname.startsWith(path.replace(/\/?$/, "/")))
      .filter(({ secure }) => !secure || isSecure(url))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`);
  }

  #keep(cookie: Cookie): void {
    const { name, domain, path } = cookie;
    const others = this.#live().filter((old) => old.name !== name || old.domain !== domain || old.path !== path);
    this.#cookies = [...others, cookie].slice(-MAX_COOKIES);
  }

  #live(): Cookie[] {
    const now = this.#now();
    return this.#cookies.filter(({ expires }) => expires > now);
  }
}

function isUnder(host: string, domain: string): boolean {
  return host === domain || host.endsWith(`.${domain}`);
}

/** Browsers count loopback as secure. */
function isSecure({ protocol, hostname }: URL): boolean {
  return protocol === "https:" || isUnder(hostname, "localhost") || hostname === "127.0.0.1" || hostname === "[::1]";
}
