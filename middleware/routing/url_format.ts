import { type ContextKey, contextKey, type Middleware } from "../../mod.ts";
import { optionError } from "../../router/internal/mod.ts";
import { routeAs } from "./reroute.ts";

/** The extension that {@linkcode urlFormat} took off, in lower case, or `undefined` if there was none. */
export const urlFormatKey: ContextKey<string | undefined> = contextKey("URL format");

const EXTENSION = /^[a-z][a-z\d]*$/;
/** Without its extension, such a segment would be empty, "." or "..". */
const NO_NAME = /\/(?:\.|%2e){0,2}$/i;

/**
 * Routes `/articles/1.json` as `/articles/1`, with the format `json`. With no arguments it removes any extension, even
 * from a static file or `ann@example.com`. So name the formats, or use it on a sub-router.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { urlFormat, urlFormatKey } from "@psijs/psi/middleware";
 *
 * const app = new Router().use(urlFormat("json", "xml"));
 * app.get("/articles/{id}", (_request, ctx) => new Response(ctx.get(urlFormatKey) ?? "html"));
 * ```
 */
export function urlFormat(...formats: string[]): Middleware {
  for (const format of formats) {
    if (typeof format !== "string" || !EXTENSION.test(format)) {
      throw optionError("urlFormat", `${JSON.stringify(format)} is not an extension such as "json"`);
    }
  }
  const known = (format: string) => formats.length > 0 ? formats.includes(format) : EXTENSION.test(format);

  return function urlFormat(next) {
    return (request, ctx) => {
      const { path } = ctx;
      const dot = path.lastIndexOf(".");
      const format = path.slice(dot + 1).toLowerCase();
      const found = dot !== -1 && known(format) && !NO_NAME.test(path.slice(0, dot));
      ctx.set(urlFormatKey, found ? format : undefined);
      return routeAs(found ? path.slice(0, dot) : path, next, request, ctx);
    };
  };
}
