import { serialize } from "cookie-es";
import { type Result, withHeaders } from "../mod.ts";
import { parseCookies } from "../router/http/cookies.ts";
import { TOKEN } from "../router/http/header_syntax.ts";
import { checkOptions } from "../router/internal/mod.ts";
import type { Amended } from "../router/response/headers.ts";
import { runtime } from "../router/runtime/mod.ts";

/** A cookie's name, and where and how a browser may send it. */
export interface CookieAttributes {
  /** An HTTP token. A name that starts with `__Host-` or `__Secure-` must follow that prefix's rules. */
  readonly name: string;
  /**
   * How many milliseconds the cookie lasts.
   * @default until the browser closes
   */
  readonly maxAge?: number;
  /**
   * The browser sends the cookie only for this path, and for those below it.
   * @default `/`
   */
  readonly path?: string;
  /**
   * Shares the cookie with this domain and its subdomains.
   * @default this host alone
   */
  readonly domain?: string;
  /**
   * Hides the cookie from the page's scripts.
   * @default `true`
   */
  readonly httpOnly?: boolean;
  /**
   * Lets the browser send the cookie over HTTPS only.
   * @default `true`
   */
  readonly secure?: boolean;
  /**
   * Which requests from other sites carry the cookie.
   * @default `"lax"`
   */
  readonly sameSite?: "strict" | "lax" | "none";
  /**
   * Keeps a separate cookie for each site that embeds this one.
   * @default `false`
   */
  readonly partitioned?: boolean;
}

/** A cookie to set. */
export interface Cookie extends CookieAttributes {
  /** Any text. It is percent-encoded. */
  readonly value: string;
}

export const COOKIE_ATTRIBUTES = ["name", "maxAge", "path", "domain", "httpOnly", "secure", "sameSite", "partitioned"];
const COOKIE_MEMBERS = [...COOKIE_ATTRIBUTES, "value"];

/** Browsers silently drop a cookie whose name and value together take more bytes than this. */
const MAX_COOKIE_SIZE = 4096;

/**
 * Reads a cookie, unquoted and percent-decoded. If several cookies have the name, it returns the first.
 *
 * @example
 * ```ts
 * import { getCookie } from "@psijs/psi/render";
 *
 * const request = new Request("http://localhost", { headers: { cookie: "theme=dark" } });
 * console.log(getCookie(request, "theme")); // dark
 * ```
 */
export function getCookie(request: Request, name: string): string | undefined {
  return parseCookies(runtime.requests.header(request, "cookie"), (key) => key === name).get(name);
}

/**
 * Adds a cookie to a response, by default with `HttpOnly`, `Secure`, `SameSite=Lax` and `Path=/`. Use the returned
 * response, which may be a copy.
 *
 * @param response Any helper's result. For a promise it returns a promise, and an error is returned unchanged.
 * @throws If browsers would drop the cookie.
 *
 * @example
 * ```ts
 * import { redirect, setCookie } from "@psijs/psi/render";
 *
 * setCookie(redirect("/", 303), { name: "theme", value: "dark", maxAge: 86_400_000 });
 * ```
 */
export function setCookie<R extends Result>(response: R, cookie: Cookie): Amended<R> {
  return withHeaders(response, { "set-cookie": cookieLine(cookie) });
}

/**
 * Tells the browser to forget a cookie. Give the `path`, `domain` and `partitioned` that it was set with.
 *
 * @example
 * ```ts
 * import { deleteCookie, redirect } from "@psijs/psi/render";
 *
 * deleteCookie(redirect("/", 303), { name: "theme" });
 * ```
 */
export function deleteCookie<R extends Result>(response: R, cookie: CookieAttributes): Amended<R> {
  return setCookie(response, { ...cookie, value: "", maxAge: 0 });
}

/** The value of a `Set-Cookie` header. */
export function cookieLine(cookie: Cookie): string {
  checkOptions("a cookie", cookie, COOKIE_MEMBERS);
  const { name, value, maxAge, path = "/", httpOnly = true, secure = true, sameSite = "lax" } = cookie;
  try {
    if (typeof name !== "string" || !TOKEN.test(name)) throw new Error("its name must be a token");
    if (typeof value !== "string") throw new Error("its value must be a string");
    if (!path.startsWith("/")) throw new Error("its path must start with a slash");
    if (maxAge !== undefined && !(Number.isFinite(maxAge) && maxAge >= 0)) {
      throw new Error(`maxAge must be a number of milliseconds, not ${maxAge}`);
    }
    const size = name.length + encodeURIComponent(value).length;
    if (size > MAX_COOKIE_SIZE) throw new Error(`it takes ${size} bytes, and browsers keep at most ${MAX_COOKIE_SIZE}`);
    return serialize({ ...cookie, maxAge: maxAge && Math.ceil(maxAge / 1000), path, httpOnly, secure, sameSite });
  } catch (error) {
    throw new TypeError(`Cannot set the cookie ${JSON.stringify(name)}: ${(error as Error).message}`);
  }
}
