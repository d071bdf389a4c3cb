import { HttpError, type Middleware } from "../../mod.ts";
import { optionError } from "../../router/internal/mod.ts";
import { prefixCutter, routeAs } from "./reroute.ts";

const DOT_SEGMENT = /(?:^|\/)(?:\.|%2e){1,2}(?:\/|$)/i;

/**
 * Routes a request by another path. Text replaces whole leading segments. A regex works on the percent-encoded path, as
 * in `String.replace`. Earlier middleware that guards by path sees the old path.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { pathRewrite } from "@psijs/psi/middleware";
 *
 * new Router().use(pathRewrite("/blog", "/articles"), pathRewrite(/^\/u(\d+)$/, "/users/$1"));
 * ```
 */
export function pathRewrite(from: string | RegExp, to: string): Middleware {
  if (typeof to !== "string" || /[?#]/.test(to)) throw optionError("pathRewrite", "the new path must be a path alone");
  const rewrite = from instanceof RegExp ? regexRewriter(from, to) : prefixRewriter(from, to);

  return function pathRewrite(next) {
    return (request, ctx) => {
      const path = rewrite(ctx.path) || "/";
      // Handlers rely on never seeing "..", and a regex can turn a longer segment into "..".
      if (DOT_SEGMENT.test(path)) return new HttpError(400, "The rewritten path has a dot segment");
      return routeAs(path, next, request, ctx);
    };
  };
}

function regexRewriter(from: RegExp, to: string): (path: string) => string {
  if (from.sticky) throw optionError("pathRewrite", "a sticky regex carries its place from one request to the next");
  return (path) => path.replace(from, to);
}

function prefixRewriter(from: string, to: string): (path: string) => string {
  const cut = prefixCutter("pathRewrite", from);
  const start = to.split("/").map(encodeURIComponent).join("/").replace(/\/$/, "");
  return (path) => {
    const rest = cut(path);
    return rest === undefined ? path : start + rest;
  };
}
