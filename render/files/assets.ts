import type { Context, Middleware } from "../../mod.ts";
import { checkFlags, checkOptions, decodePath, Memo, optionError } from "../../router/internal/mod.ts";
import { sha256 } from "../../router/internal/sha256.ts";
import { addViewValues, viewValues, withErrorPageValues } from "../view_values.ts";
import { REVALIDATE } from "./send.ts";
import { findFile, refuseMethod, serveFile } from "./static_files.ts";
import { readOptions, type StaticFilesOptions } from "./static_options.ts";
import { isServable, type StoredFile, toStorePath } from "./store.ts";

/** What {@linkcode assets} serves, and where. Give either `root` or `files`. */
export interface AssetsOptions extends Pick<StaticFilesOptions, "root" | "files" | "precompressed"> {
  /**
   * The URL path of the files, relative to the router that uses this middleware.
   * @default `/assets`
   */
  readonly prefix?: string;
  /**
   * Checks the file for changes each time a template asks for its URL. For development.
   * @default `false`
   */
  readonly reload?: boolean;
}

type AssetUrl = (name: string) => string;

const IMMUTABLE = "public, max-age=31536000, immutable";
const MAX_REMEMBERED_HASHES = 10_000;
const HASHED = /^(.+)\.([\da-f]{16})(\.[^./]+)?$/;
const PARAM = /\{(\w+)(?::(?:[^{}]|\{[^{}]*\})*)?\}|(?<=\/):(\w+)/g;

/**
 * Middleware that serves files, and gives templates `it.asset(name)`. That returns the file's URL with a hash of its
 * content, so browsers can cache the file for good. A request whose path names no file goes on to the routes.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { assets, templates, view } from "@psijs/psi/render";
 *
 * const app = new Router();
 * app.use(assets({ files: { "site.css": "p { color: teal }" }, prefix: "/assets" }));
 * app.use(templates({ files: { home: `<link rel="stylesheet" href="<%= it.asset("site.css") %>">` } }));
 * app.get("/", (_request, ctx) => view(ctx, "home"));
 * ```
 */
export function assets(options: AssetsOptions): Middleware {
  checkOptions("assets", options, ["root", "files", "prefix", "reload", "precompressed"]);
  const { prefix: givenPrefix = "/assets", reload = false, ...served } = options;
  checkFlags("assets", { reload });
  if (typeof givenPrefix !== "string" || !/^(?=\/)(?:\/(?!\.\.?(?:\/|$))[\w.~@-]+)*\/?$/.test(givenPrefix)) {
    throw optionError("assets", `prefix must be a plain path such as "/assets", not "${givenPrefix}"`);
  }
  const prefix = givenPrefix.replace(/\/$/, "");
  const directory = `${prefix}/`;
  const settings = readOptions("assets", served);
  const versions = new Memo<string, { etag: string; hash: string; url: string }>(MAX_REMEMBERED_HASHES);
  const find = (path: string) => isServable(path, false) ? findFile(settings.store, path) : undefined;

  function versionOf(path: string, { etag }: StoredFile) {
    const version = versions.get(path);
    if (version?.etag === etag) return version;
    const hash = sha256(settings.store.read(path), "hex").slice(0, 16);
    // The hash goes in the file's name, so that the directory stays the same and relative URLs still work.
    const hashed = path.replace(/(?:\.[^./]+)?$/, (extension) => `.${hash}${extension}`);
    return versions.set(path, { etag, hash, url: prefix + hashed.split("/").map(encodeURIComponent).join("/") });
  }

  function urlOf(name: string): string | undefined {
    const path = toStorePath(String(name));
    const known = reload ? undefined : versions.get(path);
    if (known) return known.url;
    const file = find(path);
    return file && versionOf(path, file).url;
  }

  function serve(path: string, request: Request, ctx: Context) {
    const plain = find(path);
    if (plain) return refuseMethod(ctx) ?? serveFile(settings, path, plain, request);
    const [, stem, hash, extension = ""] = HASHED.exec(path) ?? [];
    const file = hash === undefined ? undefined : find(stem + extension);
    if (!file) return undefined;
    // During a deploy, a page may ask for another version's hash. Serve the current file, but not as immutable.
    const cacheControl = versionOf(stem + extension, file).hash === hash ? IMMUTABLE : REVALIDATE;
    return refuseMethod(ctx) ?? serveFile(settings, stem + extension, file, request, cacheControl);
  }

  // Reuse the same function while possible, since `coalesce` compares view values by identity.
  let latest: { base: string; outer: unknown; values: { asset: AssetUrl } } | undefined;
  function valuesFor(base: string, outer: unknown) {
    if (latest?.base === base && latest.outer === outer) return latest.values;
    const asset: AssetUrl = (name) => {
      const url = urlOf(name);
      if (url !== undefined) return base + url;
      if (typeof outer === "function") return outer(name);
      throw new Error(`There is no asset named ${JSON.stringify(name)}`);
    };
    return (latest = { base, outer, values: { asset } }).values;
  }

  const middleware: Middleware = function assets(next) {
    return (request, ctx) => {
      // Add the helper even when a file is requested, since `onError` may render a page if the request is refused.
      addViewValues(ctx, valuesFor(ctx.prefix + mountPath(ctx), viewValues(ctx)?.asset));
      const path = ctx.path.startsWith(directory) ? decodePath(ctx.path.slice(prefix.length)) : undefined;
      return (path === undefined ? undefined : serve(path, request, ctx)) ?? next(request, ctx);
    };
  };
  return withErrorPageValues(middleware, (ctx) => valuesFor(ctx.prefix + mountPath(ctx), undefined));
}

/** Where the router that uses the middleware is mounted. */
function mountPath(ctx: Context): string {
  const mount = ctx.pattern?.endsWith("/*") ? ctx.pattern.slice(0, -2) : "";
  return mount && mount.replace(PARAM, (_, braced, plain) => encodeURIComponent(ctx.params[braced ?? plain] ?? ""));
}
