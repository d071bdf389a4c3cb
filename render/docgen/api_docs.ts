import { type Context, type Handler, HttpError } from "../../mod.ts";
import { checkFlags, toSafeJson } from "../../router/internal/mod.ts";
import { parsePath } from "../../router/match/pattern.ts";
import { responder } from "../../router/response/respond.ts";
import { notFound } from "../../router/routes/dispatch.ts";
import { SCRIPT } from "./call_html.ts";
import type { Documented, OpenApiDocument, OpenApiOptions } from "./document.ts";
import { checkOpenApiOptions, openapi } from "./openapi.ts";
import { referenceContent, referencePage } from "./page.ts";
import { resolved } from "./sample_call.ts";
import { STYLE } from "./style.ts";

/**
 * A handler to mount, which serves a reference page at its root and the OpenAPI document at `openapi.json`. The page
 * loads nothing from elsewhere. Both are built at the first request, so they include routes that are added later.
 *
 * @param options The options of `openapi`. With `tryIt`, the page gets a script that lets a reader send each call.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { apiDocs } from "@psijs/psi/docgen";
 *
 * const app = new Router();
 * app.mount("/docs", apiDocs(app, { title: "Notes", version: "1.0.0" }));
 * app.get("/notes", { summary: "List the notes" }, () => Response.json([]));
 * ```
 */
export function apiDocs(app: Documented, options: OpenApiOptions & { readonly tryIt?: boolean }): Handler {
  checkOpenApiOptions("apiDocs", app, options, ["tryIt"]);
  const { tryIt = false, ...described } = options;
  checkFlags("apiDocs", { tryIt });
  const files = ["/", "/openapi.json", "/style.css", ...tryIt ? ["/try.js"] : []];
  const asJson = responder({ "content-type": "application/json" });
  const asHtml = responder({ "content-type": "text/html; charset=utf-8" });
  const asCss = responder({ "content-type": "text/css; charset=utf-8" });
  const asScript = responder({ "content-type": "text/javascript; charset=utf-8" });
  let built: { document: OpenApiDocument; depth: number | undefined } | undefined;
  /** The last page, cached by base URL. Its examples contain the request's host, which rarely changes. */
  let page: { base: string; content: string } | undefined;

  function build(): NonNullable<typeof built> {
    const document = openapi(app, described);
    const own = app.routes().find(({ handler }) => handler === apiDocs);
    return { document, depth: own && parsePath(own.pattern).segments.length - 1 };
  }

  function apiDocs(request: Request, ctx: Context): ReturnType<Handler> {
    if (!files.includes(ctx.path)) return notFound(request, ctx);
    if (ctx.method !== "GET" && ctx.method !== "HEAD") {
      return new HttpError(405, undefined, { headers: { allow: "GET, HEAD" } });
    }
    if (ctx.path === "/style.css") return asCss(STYLE);
    if (ctx.path === "/try.js") return asScript(SCRIPT);
    const { document, depth } = built ??= build();
    const { pathname } = ctx.url;
    const servers = document.servers ?? serversAbove(pathname, depth, ctx.path === "/" ? 0 : 1);
    if (ctx.path !== "/") return asJson(toSafeJson({ ...document, servers }));
    const folder = pathname.endsWith("/") ? "./" : `./${pathname.slice(pathname.lastIndexOf("/") + 1)}/`;
    const base = resolved(servers?.[0]?.url ?? "/", ctx.url.origin);
    if (page?.base !== base) page = { base, content: referenceContent(document, base, tryIt) };
    return asHtml(referencePage({ ...document, servers }, page.content, folder, tryIt));
  }
  return apiDocs;
}

/** The `servers` of a router that is itself mounted: the request's path, less this handler's route and file name. */
function serversAbove(pathname: string, depth: number | undefined, file: number): OpenApiDocument["servers"] {
  if (depth === undefined) return undefined;
  const segments = pathname.split("/").filter(Boolean);
  const above = segments.slice(0, Math.max(0, segments.length - depth - file));
  return above.length > 0 ? [{ url: `/${above.join("/")}` }] : undefined;
}
