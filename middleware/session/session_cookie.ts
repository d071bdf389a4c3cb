import { type CookieAttributes, cookieLine, getCookie } from "../../render/cookies.ts";
import { checkFlags, checkOptions } from "../../router/options.ts";
import type { Context } from "../../router/types.ts";
import { looksLocal } from "../client/local.ts";
import type { SessionsOptions } from "./types.ts";

/** The name and attributes of the session's cookie. */
export class SessionCookie {
  /** The name without the prefix that depends on the request. It ties what is stored to this cookie. */
  readonly scope: string;
  readonly #usual: CookieAttributes;
  /** Safari and many HTTP clients drop a `Secure` cookie even on localhost. */
  readonly #local: CookieAttributes | undefined;

  constructor(options: SessionsOptions["cookie"] = {}) {
    checkOptions("the session's cookie", options, ["name", "path", "domain", "secure", "sameSite", "partitioned"]);
    const { name, path = "/", domain, secure, sameSite, partitioned } = options;
    checkFlags("the session's cookie", { secure, partitioned });
    this.scope = name ?? "session";
    const prefix = secure === false ? "" : domain === undefined && path === "/" ? "__Host-" : "__Secure-";
    this.#usual = { ...options, name: name ?? prefix + this.scope };
    const mustBeSecure = sameSite === "none" || partitioned || /^__(?:host|secure)-/i.test(this.scope);
    if (secure === undefined && !mustBeSecure) this.#local = { ...options, name: this.scope, secure: false };
    // Bad attributes throw now, not at the first response.
    cookieLine({ ...this.#usual, value: "" });
  }

  get longestName(): string {
    return this.#usual.name;
  }

  attributesFor(request: Request, ctx: Context): CookieAttributes {
    const local = this.#local;
    if (!local || !isLocal(request, ctx.url)) return this.#usual;
    const hasUsual = local.name !== this.#usual.name && getCookie(request, this.#usual.name) !== undefined;
    return hasUsual ? this.#usual : local;
  }
}

/** Whether this is development over plain HTTP. A page on HTTPS means that a proxy is in front, however quiet. */
function isLocal({ headers }: Request, url: URL): boolean {
  return url.protocol === "http:" && looksLocal(url.host, headers) &&
    !(headers.get("origin") ?? headers.get("referer"))?.startsWith("https:");
}
