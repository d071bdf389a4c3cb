import type { Context } from "../../mod.ts";
import { type CookieAttributes, getCookie, noContent, setCookie } from "../../render/mod.ts";
import { checkFlags, checkOptions } from "../../router/internal/mod.ts";
import { comesFromHttps, dropsSecureCookies, isCrossSiteFor, isOutsidePath, isPlainLocal } from "./browser_signs.ts";
import { type CookieChange, type Kept, REMOVE_COOKIE } from "./keeper.ts";
import type { SessionsOptions } from "./types.ts";

const WARNINGS = {
  quietProxy: "A page on HTTPS sent a request that names this machine and has no proxy headers, so sessions cannot " +
    "tell when the cookie must be Secure. Have the proxy send Host, X-Forwarded-Proto and X-Forwarded-For, or set " +
    "cookie: { secure: true }.",
  plainHttp: "sessions set a Secure cookie over plain HTTP, where browsers drop it, so logins are lost. Use HTTPS, " +
    "or set cookie: { secure: false } while you develop.",
  outsidePath: "A session was written outside its cookie's path, and was not kept: it would replace the cookie that " +
    "the browser has there. Mount sessions under that path, or have a proxy that cuts it off send X-Forwarded-Prefix.",
  crossSite: "A session was written in a request from another site, and was not kept: it would replace the cookie " +
    "that SameSite withheld. Only login() does that. Redirect to a page of your own, and write there.",
};

/** The session's cookie as a request brought it. */
export interface SentCookie {
  readonly value: string;
  /** Whether it may lack `Secure`. */
  readonly mayBePlain: boolean;
}

/** Reads and sets the session's cookie. */
export class SessionCookie {
  /** The cookie's name without an automatic `__Host-` or `__Secure-`. It ties stored data to this cookie. */
  readonly scope: string;
  readonly #usual: CookieAttributes;
  /** The attributes for plain HTTP on localhost, where Safari and many HTTP clients drop a `Secure` cookie. */
  readonly #plain: CookieAttributes | undefined;
  readonly #now: () => number;
  readonly #warned = new Set<string>();
  /** Set once a browser has shown that what looks like localhost is a site on HTTPS. */
  #isBehindHttps = false;
  #lastSetPlain = -Infinity;

  constructor(options: SessionsOptions["cookie"] = {}, now: () => number) {
    checkOptions("the session's cookie", options, ["name", "path", "domain", "secure", "sameSite", "partitioned"]);
    const { name, path = "/", domain, secure, sameSite, partitioned } = options;
    checkFlags("the session's cookie", { secure, partitioned });
    this.scope = name ?? "session";
    this.#now = now;
    const prefix = secure === false ? "" : domain === undefined && path === "/" ? "__Host-" : "__Secure-";
    this.#usual = { ...options, name: name ?? prefix + this.scope };
    const mustBeSecure = sameSite === "none" || partitioned || /^__(?:host|secure)-/i.test(this.scope);
    if (secure === undefined && !mustBeSecure) this.#plain = { ...options, name: this.scope, secure: false };
    // Bad attributes throw now, not at the first response.
    setCookie(noContent(), { ...this.#usual, value: "" });
  }

  get longestName(): string {
    return this.#usual.name;
  }

  read(request: Request, ctx: Context): SentCookie | undefined {
    const secure = this.#hasPrefix || !this.#plain ? getCookie(request, this.#usual.name) : undefined;
    if (secure) return { value: secure, mayBePlain: false };
    if (!this.#plain) return undefined;
    const isLocal = isPlainLocal(request, ctx.url);
    if (isLocal && showsOwnHttps(request.headers)) {
      this.#isBehindHttps ||= request.headers.get("sec-fetch-site") === "same-origin";
      this.#warn(WARNINGS.quietProxy);
    }
    // Except on localhost, ignore a cookie without the prefix: a sibling subdomain could have planted it.
    const value = isLocal || !this.#hasPrefix ? getCookie(request, this.scope) : undefined;
    return value ? { value, mayBePlain: isLocal } : undefined;
  }

  /** Whether the cookie must be set again, with `Secure`. */
  needsSecuring(request: Request, sent: SentCookie, found: Kept): boolean {
    if (!sent.mayBePlain || !(this.#isBehindHttps || showsOwnHttps(request.headers))) return false;
    // A custom name has no prefix to show that the cookie is `Secure` already, so go by when a plain one was last set.
    return this.#hasPrefix || found.seen <= this.#lastSetPlain;
  }

  /** For a request without the cookie: whether the browser may have withheld it. A new cookie would then replace it. */
  mayBeWithheld(request: Request, ctx: Context): boolean {
    const reason = isOutsidePath(this.#usual, request, ctx.url)
      ? WARNINGS.outsidePath
      : isCrossSiteFor(this.#usual, request, ctx.url) && WARNINGS.crossSite;
    if (reason) this.#warn(reason);
    return reason !== false;
  }

  write(response: Response, change: CookieChange, request: Request, ctx: Context, sent?: SentCookie): Response {
    const plain = this.#plain && isPlainLocal(request, ctx.url) ? this.#plain : undefined;
    if (plain && this.#staysPlain(request.headers, sent)) {
      this.#lastSetPlain = this.#now();
      return setCookie(response, { ...plain, ...change });
    }
    if (change.maxAge !== 0 && this.#usual.secure !== false && dropsSecureCookies(request.headers, ctx.url)) {
      this.#warn(WARNINGS.plainHttp);
    }
    response = setCookie(response, { ...this.#usual, ...change });
    const hasBoth = plain && this.#hasPrefix && getCookie(request, plain.name);
    return hasBoth ? setCookie(response, { ...plain, ...REMOVE_COOKIE }) : response;
  }

  get #hasPrefix(): boolean {
    return this.#usual.name !== this.scope;
  }

  #staysPlain(headers: Headers, sent: SentCookie | undefined): boolean {
    if (this.#isBehindHttps || sent?.mayBePlain === false) return false;
    // A cookie known to be plain stays plain after a link from another HTTPS site, which says nothing about this site.
    return sent && this.#hasPrefix ? !showsOwnHttps(headers) : !comesFromHttps(headers);
  }

  #warn(message: string): void {
    if (!this.#warned.has(message)) console.warn(message);
    this.#warned.add(message);
  }
}

function showsOwnHttps(headers: Headers): boolean {
  return comesFromHttps(headers) && (headers.get("sec-fetch-site") ?? "same-origin") === "same-origin";
}
