/**
 * Format 1 of a signed cookie's value is `v1.TEXT.EXPIRY.MAC`. TEXT is the value's UTF-8, EXPIRY is in Unix seconds or
 * empty, and MAC is the HMAC-SHA-256 of `psi-cookie:NAME=v1.TEXT.EXPIRY`. TEXT and MAC are base64url without padding.
 */
import type { Result } from "../mod.ts";
import { checkCallbacks, checkOptions, optionError, toBase64Url } from "../router/internal/mod.ts";
import type { Amended } from "../router/response/headers.ts";
import { COOKIE_ATTRIBUTES, type CookieAttributes, cookieLine, deleteCookie, getCookie, setCookie } from "./cookies.ts";

/** How {@linkcode signedCookie} signs, and the attributes of its cookie. */
export interface SignedCookieOptions extends CookieAttributes {
  /** Random strings of at least 32 characters. The first signs and all verify, so rotate by adding one in front. */
  readonly secrets: readonly string[];
  /**
   * The clock, in milliseconds.
   * @default `Date.now`
   */
  readonly now?: () => number;
}

/** One cookie that the client can read but not change. */
export interface SignedCookie {
  /** The value, or `undefined` if the cookie is missing, altered or older than `maxAge`. */
  get(request: Request): Promise<string | undefined>;
  /** Adds the cookie to a response. Use the returned response, which may be a copy. */
  set<R extends Result>(response: R, value: string): Promise<Amended<Awaited<R>>>;
  /** Tells the browser to forget the cookie. Use the returned response, which may be a copy. */
  delete<R extends Result>(response: R): Amended<R>;
}

const MIN_SECRET_LENGTH = 32;
/** The last character of the MAC has two spare bits, which must be zero so that a value has one spelling. */
const FORMAT_1 = /^(v1\.((?:[\w-]{4})*(?:[\w-]{2,3})?)\.(\d*))\.([\w-]{42}[AEIMQUYcgkosw048])$/;
const HMAC = { name: "HMAC", hash: "SHA-256" };

const encoder = new TextEncoder();

/**
 * Defines a signed cookie. The signature covers the name and the expiry, so a value cannot be moved to another cookie
 * or outlive `maxAge`. The value is not secret.
 *
 * @throws If a secret is too short, or browsers would drop such a cookie.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { redirect, signedCookie, text } from "@psijs/psi/render";
 *
 * const visitor = signedCookie({ name: "visitor", secrets: [crypto.randomUUID()], maxAge: 3_600_000 });
 * const app = new Router();
 * app.post("/hello", () => visitor.set(redirect("/", 303), "Ada"));
 * app.get("/", async (request) => text(await visitor.get(request) ?? "a stranger"));
 * ```
 */
export function signedCookie(options: SignedCookieOptions): SignedCookie {
  checkOptions("signedCookie", options, [...COOKIE_ATTRIBUTES, "secrets", "now"]);
  const { secrets, now = Date.now, ...attributes } = options;
  const { name, maxAge } = attributes;
  checkCallbacks("signedCookie", { now });
  if (!Array.isArray(secrets) || secrets.length === 0 || !secrets.every(isStrong)) {
    throw optionError("signedCookie", `secrets must list strings of at least ${MIN_SECRET_LENGTH} characters`);
  }
  // Bad attributes throw now, not at the first response.
  cookieLine({ ...attributes, value: "" });

  const keys = secrets.map((secret) =>
    crypto.subtle.importKey("raw", encoder.encode(secret), HMAC, false, ["sign", "verify"])
  );
  const message = (payload: string) => encoder.encode(`psi-cookie:${name}=${payload}`);

  return {
    async get(request) {
      const match = FORMAT_1.exec(getCookie(request, name) ?? "");
      if (!match) return undefined;
      const [, payload, text, expiry, mac] = match;
      if (expiry !== "" && Number(expiry) * 1000 <= now()) return undefined;
      for (const key of keys) {
        if (await crypto.subtle.verify(HMAC, await key, fromBase64Url(mac), message(payload))) {
          return new TextDecoder("utf-8", { ignoreBOM: true }).decode(fromBase64Url(text));
        }
      }
      return undefined;
    },
    async set(answer, value) {
      const response = await answer;
      if (typeof value !== "string") throw new TypeError(`Cannot set the cookie "${name}": its value must be a string`);
      const expiry = maxAge === undefined ? "" : Math.ceil((now() + maxAge) / 1000);
      const payload = `v1.${toBase64Url(encoder.encode(value))}.${expiry}`;
      const mac = await crypto.subtle.sign(HMAC, await keys[0], message(payload));
      return setCookie(response, { ...attributes, value: `${payload}.${toBase64Url(new Uint8Array(mac))}` });
    },
    delete: (response) => deleteCookie(response, attributes),
  };
}

function isStrong(secret: unknown): boolean {
  return typeof secret === "string" && secret.length >= MIN_SECRET_LENGTH;
}

function fromBase64Url(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (char) => char.charCodeAt(0));
}
