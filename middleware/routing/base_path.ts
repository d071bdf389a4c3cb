import type { Context, Middleware } from "../../mod.ts";
import { optionError } from "../../router/internal/mod.ts";
import { prefixCutter, routeAs } from "./reroute.ts";

/**
 * Serves the app under a path, and puts that path into every URL that Psi builds for a request. It works whether or not
 * a proxy cuts the path off. Use it first, on the outermost router.
 *
 * Behind a proxy that does cut it off, `/blog/blog/admin` reaches the route `/admin` too. So guard routes in the app,
 * and not by their path in the proxy.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { basePath } from "@psijs/psi/middleware";
 *
 * const app = new Router().use(basePath("/blog"));
 * app.get("/about", { name: "about" }, (_request, ctx) => new Response(ctx.urlFor("about")));
 * console.log(await (await app.fetch(new Request("http://localhost/blog/about"))).text()); // /blog/about
 * ```
 */
export function basePath(path: string): Middleware {
  const cut = prefixCutter("basePath", path);
  const prefix = path === "/" ? "" : asPrefix(encodeURI(path));
  if (prefix === undefined) {
    throw optionError("basePath", `${JSON.stringify(path)} is not a plain path such as "/blog"`);
  }

  return function basePath(next) {
    return (request, ctx) => {
      // `realIp` may already have taken the same prefix from `X-Forwarded-Prefix`.
      if (ctx.prefix.endsWith(prefix)) return next(request, ctx);
      const rest = cut(ctx.path);
      addPrefix(ctx, prefix, rest === undefined);
      return rest === undefined ? next(request, ctx) : routeAs(rest || "/", next, request, ctx);
    };
  };
}

const MAX_LENGTH = 256;
/** No empty or dot segment, backslash or encoded separator: each could lead out of the site or the prefix. */
const SAFE_PREFIX = /^(?:\/(?!(?:\.|%2e){1,2}(?:\/|$))(?:[\w.~@+-]|%(?![01]|2f|5c|7f)[\da-f]{2})+)+$/i;

/** The text as a prefix, if it is safe in front of any path. */
export function asPrefix(text: string): string | undefined {
  const prefix = text.endsWith("/") ? text.slice(0, -1) : text;
  return prefix.length <= MAX_LENGTH && SAFE_PREFIX.test(prefix) ? prefix : undefined;
}

/** Appends to the prefix of built URLs. If a proxy has stripped this prefix, it is also put back into `ctx.url`. */
export function addPrefix(ctx: Context, prefix: string, wasCutOff: boolean): void {
  const outer = ctx.prefix;
  ctx.prefix = outer + prefix;
  if (!wasCutOff) return;
  const url = new URL(ctx.url);
  url.pathname = outer + prefix + url.pathname.slice(outer.length);
  ctx.url = url;
}
