import { type Context, HttpError, type Middleware } from "../../mod.ts";
import { checkOptions, optionError } from "../../router/internal/mod.ts";
import { checkToken, checkTokens } from "../options/header_options.ts";
import { mediaTypeMatcher } from "../options/media_types.ts";

/** The options of {@linkcode methodOverride}. The places are tried in this order, and `false` turns one off. */
export interface MethodOverrideOptions {
  /**
   * The header that names the method.
   * @default `x-http-method-override`
   */
  readonly header?: string | false;
  /**
   * The query parameter that names the method.
   * @default `_method`
   */
  readonly query?: string | false;
  /**
   * The field of a URL-encoded form that names the method. A multipart form is not read, and must use `query`.
   * @default `_method`
   */
  readonly field?: string | false;
  /**
   * What a POST may become.
   * @default PUT, PATCH and DELETE
   */
  readonly methods?: readonly string[];
}

/**
 * Routes a POST as the method that it names, for HTML forms. `ctx.method` changes and `request.method` does not. It
 * lets any site's form reach a DELETE route without a preflight, so use it with `csrf`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { csrf, methodOverride } from "@psijs/psi/middleware";
 *
 * // <form method="post" action="/articles/7"><input type="hidden" name="_method" value="DELETE">
 * new Router().use(csrf(), methodOverride()).delete("/articles/{id}", () => new Response("Deleted"));
 * ```
 */
export function methodOverride(options: MethodOverrideOptions = {}): Middleware {
  checkOptions("methodOverride", options, ["header", "query", "field", "methods"]);
  const { header = "x-http-method-override", query = "_method", field = "_method" } = options;
  for (const [name, value] of Object.entries({ header, query, field })) {
    if (value !== false) checkToken("methodOverride", name, value);
  }
  const methods = methodsOf(options);
  const isForm = mediaTypeMatcher("methodOverride", ["application/x-www-form-urlencoded"]);

  return function methodOverride(next) {
    const routeAs = (named: unknown, request: Request, ctx: Context) => {
      const method = String(named || "POST").toUpperCase();
      if (method !== "POST" && !methods.includes(method)) {
        return new HttpError(400, `A POST can only stand for ${methods.join(", ")}`, {
          code: "invalid_method_override",
        });
      }
      ctx.method = method;
      return next(request, ctx);
    };

    return (request, ctx) => {
      if (request.method !== "POST") return next(request, ctx);
      const named = (header && request.headers.get(header)) || (query && ctx.url.searchParams.get(query));
      if (named || !field || !isForm(request.headers.get("content-type") ?? "")) return routeAs(named, request, ctx);
      return fieldOf(ctx, field).then((named) => routeAs(named, request, ctx));
    };
  };
}

/** If the form cannot be parsed, looks for the field in the raw bytes, and leaves any refusal to the handler. */
async function fieldOf(ctx: Context, name: string): Promise<unknown> {
  const unlessUnreadable = (error: unknown) => {
    if (!(error instanceof HttpError) || error.status === 413) throw error;
  };
  const form = await ctx.body.form().catch(unlessUnreadable);
  if (form) return form.get(name);
  const bytes = await ctx.body.bytes().catch(unlessUnreadable);
  return bytes && new URLSearchParams(new TextDecoder().decode(bytes)).get(name);
}

function methodsOf({ methods = ["PUT", "PATCH", "DELETE"] }: MethodOverrideOptions): string[] {
  checkTokens("methodOverride", "methods", methods);
  const names = methods.map((method) => method.toUpperCase());
  const safe = names.find((name) => ["GET", "HEAD", "OPTIONS"].includes(name));
  if (safe) {
    throw optionError("methodOverride", `a POST cannot become ${safe}, which guards and caches take for harmless`);
  }
  return names;
}
