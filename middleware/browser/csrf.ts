import { type Context, HttpError, type Middleware, withDocs } from "../../mod.ts";
import { checkOptions } from "../../router/internal/mod.ts";
import { originMatcher } from "./origins.ts";

/** The options of {@linkcode csrf}. */
export interface CsrfOptions {
  /** Other origins whose pages may change things here, such as `https://app.example.com` or `https://*.example.com`. */
  readonly trust?: readonly string[];
}

const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS", "QUERY"]);

/**
 * Refuses, with 403, an unsafe request that a browser sends for a page on another origin. It needs no token. It cannot
 * protect a GET route that changes something.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { csrf } from "@psijs/psi/middleware";
 *
 * new Router().use(csrf({ trust: ["https://admin.example.com"] }));
 * ```
 */
export function csrf(options: CsrfOptions = {}): Middleware {
  checkOptions("csrf", options, ["trust"]);
  const trusts = originMatcher("csrf", options.trust ?? []);

  const middleware: Middleware = function csrf(next) {
    return (request, ctx) => {
      if (SAFE_METHODS.has(request.method) && SAFE_METHODS.has(ctx.method)) return next(request, ctx);
      if (isOwn(request, ctx) || trusts(request.headers.get("origin") ?? "")) return next(request, ctx);
      return new HttpError(403, "The request came from a page on another origin", { code: "cross_origin_request" });
    };
  };
  return withDocs(middleware, {
    methods: ["POST", "PUT", "PATCH", "DELETE"],
    responses: { 403: "The request comes from another site" },
  });
}

function isOwn(request: Request, ctx: Context): boolean {
  const site = request.headers.get("sec-fetch-site");
  if (site !== null) return site === "same-origin" || site === "none";
  // Browsers leave Sec-Fetch-Site out over plain HTTP. With no Origin either, the client is not a browser.
  const origin = request.headers.get("origin");
  // Behind a proxy that ends TLS, our own pages are on https while the URL says http.
  return origin === null || origin === ctx.url.origin || origin === `https://${ctx.url.host}`;
}
