import { type Context, type Handler, HttpError, type Result, whenReady, withHeaders } from "../../mod.ts";
import { bestOffer } from "../../router/http/accept.ts";
import { decodePath, restoreSlashes } from "../../router/internal/mod.ts";
import { encodingHeaders } from "../../router/response/headers.ts";
import { notFound } from "../../router/routes/dispatch.ts";
import { html, page } from "../html/html.ts";
import { noContent, redirect } from "../responses.ts";
import { mediaType } from "./media_type.ts";
import { REVALIDATE, sendFile } from "./send.ts";
import { readOptions, type Settings, type StaticFilesOptions } from "./static_options.ts";
import { DIRECTORY, isHidden, isServable, type Store, type StoredFile } from "./store.ts";

const SUFFIXES: Record<string, string> = { br: ".br", gzip: ".gz" };

/**
 * A handler for a mount or a route that ends in `*`, which serves a directory or files from memory, with preconditions
 * and ranges. Nothing outside the root is served, even through a link, and a missing file is the router's own 404.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { staticFiles } from "@psijs/psi/render";
 *
 * const app = new Router();
 * app.mount("/docs", staticFiles({ root: "./docs", listing: true }));
 * app.mount("/", staticFiles({ files: { "index.html": "<h1>Hello</h1>" }, fallback: "index.html" }));
 * ```
 */
export function staticFiles(options: StaticFilesOptions): Handler {
  const settings = readOptions("staticFiles", options);
  return function staticFiles(request, ctx) {
    const decoded = requestedPath(ctx);
    const slashed = decoded?.endsWith("/");
    const path = slashed ? decoded!.slice(0, -1) : decoded;
    if (path === undefined) return notFound(request, ctx);
    if (!isServable(path, settings.dotfiles)) {
      return isHidden(path, settings.dotfiles) ? notFound(request, ctx) : serveMissing(settings, path, request, ctx);
    }
    const entry = settings.store.find(path);
    const page = slashed || (entry && entry !== DIRECTORY) ? undefined : findWithExtension(settings, path);
    if (page) return refuseMethod(ctx) ?? serveFile(settings, page.path, page.file, request);
    if (entry === DIRECTORY) return serveDirectory(settings, path, request, ctx);
    if (!entry || slashed) return serveMissing(settings, path, request, ctx);
    return refuseMethod(ctx) ?? serveFile(settings, path, entry, request);
  };
}

/** The decoded path of the file: the rest of the path under a mount, or the wildcard's part on a `*` route. */
function requestedPath(ctx: Context): string | undefined {
  const decoded = ctx.path.includes("%") ? decodePath(ctx.path) : ctx.path;
  const rest: string | undefined = ctx.params["*"];
  // If middleware rewrote the path after routing, use the rewritten path.
  if (decoded === undefined || rest === undefined || !restoreSlashes(decoded).endsWith(rest)) return decoded;
  // Cut from the path, since in the param an encoded slash looks like a real one.
  const part = decoded.slice(decoded.length - rest.length);
  return part.startsWith("/") && !ctx.pattern?.endsWith("/*") ? part : `/${part}`;
}

/** Tries each of `extensions`. A match wins over a directory of the same name, so `blog.html` beats `blog/`. */
function findWithExtension(
  { store, extensions }: Settings,
  bare: string,
): { path: string; file: StoredFile } | undefined {
  for (const extension of bare === "" ? [] : extensions) {
    const file = findFile(store, bare + extension);
    if (file) return { path: bare + extension, file };
  }
}

function serveDirectory(settings: Settings, path: string, request: Request, ctx: Context): Result {
  const { store, index, listing, dotfiles } = settings;
  const indexPath = `${path}/${index}`;
  const indexFile = index === false ? undefined : findFile(store, indexPath);
  if (!indexFile && !listing) return serveMissing(settings, path, request, ctx);
  const refusal = refuseMethod(ctx);
  if (refusal) return refusal;
  // Relative links depend on the URL that the browser has, whatever middleware made of `ctx.path`.
  const { pathname, search } = ctx.url;
  // A relative redirect cannot leave the site, and works behind a proxy that strips a prefix.
  if (!pathname.endsWith("/")) return redirect(`.${pathname.slice(pathname.lastIndexOf("/"))}/${search}`, 301);
  if (indexFile) return serveFile(settings, indexPath, indexFile, request);
  const names = store.list(path).filter((name) => isServable(`/${name.replace(/\/$/, "")}`, dotfiles));
  return listingPage(`${path}/`, names, path !== "");
}

function serveMissing(settings: Settings, path: string, request: Request, ctx: Context): Result {
  const { store, fallback } = settings;
  if (fallback === undefined || (ctx.method !== "GET" && ctx.method !== "HEAD")) return notFound(request, ctx);
  const file = wantsPage(request, path) ? findFile(store, fallback) : undefined;
  // The fallback is served at many URLs, where a long-cached copy would outlast a deploy.
  const result = file ? serveFile(settings, fallback, file, request, REVALIDATE) : notFound(request, ctx);
  if (result instanceof HttpError) return result;
  return whenReady(result, (response) => withHeaders(response, { vary: "Accept" }));
}

/** Browsers list HTML in `Accept` when they navigate. Other clients get the page if the path has no extension. */
function wantsPage(request: Request, path: string): boolean {
  const accept = request.headers.get("accept") || "*/*";
  if (!bestOffer(accept, ["text/html"])) return false;
  return accept.includes("text/html") || path.lastIndexOf(".") <= path.lastIndexOf("/");
}

export function serveFile(
  settings: Settings,
  path: string,
  file: StoredFile,
  request: Request,
  cacheControl?: string,
): Response | HttpError {
  const headers: Record<string, string> = {
    "content-type": mediaType(path),
    "cache-control": cacheControl ?? settings.cacheControl(path) ?? REVALIDATE,
  };
  if (!settings.precompressed) return sendFile(request, file, headers);
  headers.vary = "Accept-Encoding";
  const accepted = request.headers.get("accept-encoding") ?? "";
  for (let offers = ["br", "gzip", "identity"];;) {
    const coding = bestOffer(accepted, offers) ?? "identity";
    if (coding === "identity") return sendFile(request, file, headers);
    const sibling = findFile(settings.store, path + SUFFIXES[coding]);
    if (sibling && !isOutdated(sibling, file)) {
      Object.assign(headers, encodingHeaders(coding));
      return sendFile(request, { ...sibling, etag: `${sibling.etag.slice(0, -1)}-${coding}"` }, headers);
    }
    offers = offers.filter((offer) => offer !== coding);
  }
}

/** Copying a folder writes its files in any order, so a sibling that is only a little older is still current. */
function isOutdated(sibling: StoredFile, original: StoredFile): boolean {
  return (original.modified ?? 0) - (sibling.modified ?? 0) > 2000;
}

export function findFile(store: Store, path: string): StoredFile | undefined {
  const entry = store.find(path);
  return entry === DIRECTORY ? undefined : entry;
}

export function refuseMethod({ method }: Context): Response | HttpError | undefined {
  if (method === "GET" || method === "HEAD") return undefined;
  const init = { headers: { allow: "GET, HEAD, OPTIONS" } };
  return method === "OPTIONS" ? noContent(init) : new HttpError(405, undefined, init);
}

const MAX_LISTED = 10_000;

/** A page of links to the names in a directory, with directories first. */
function listingPage(title: string, names: string[], hasParent: boolean): Response {
  const { compare } = new Intl.Collator("en", { numeric: true });
  names.sort((a, b) => Number(b.endsWith("/")) - Number(a.endsWith("/")) || compare(a, b));
  const shown = names.slice(0, MAX_LISTED);
  const link = (name: string) => `./${name.split("/").map(encodeURIComponent).join("/")}`;
  // deno-fmt-ignore
  const content = html`<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark">
<title>Index of ${title}</title><h1>Index of ${title}</h1>
<ul>${hasParent && html`<li><a href="../">../</a>`}${shown.map((name) => html`
<li><a href="${link(name)}">${name}</a>`)}
</ul>${shown.length < names.length && html`<p>And ${names.length - shown.length} more.`}`;
  return page(content, { headers: { "cache-control": "no-cache" } });
}
