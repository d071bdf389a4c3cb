import { type Context, contextKey, type Middleware, whenReady } from "../../mod.ts";
import { checkFlags, checkOptions, isThenable, optionError, toSafeJson } from "../../router/internal/mod.ts";
import type { StatusOrInit } from "../../router/response/respond.ts";
import { resolveRoot } from "../files/disk.ts";
import { asHtml } from "../html/html.ts";
import { safeUrl } from "../html/url.ts";
import { errorPageValues, viewValues } from "../view_values.ts";
import { EtaEngine } from "./eta_engine.ts";
import { readSources, sourcesOf } from "./sources.ts";

/** A template engine other than eta. It must find its templates and escape their values by itself. */
export interface TemplateEngine {
  /** Returns the whole page. */
  render(name: string, data: Record<string, unknown>): string | Promise<string>;
}

/** Where {@linkcode templates} gets its templates. Give one of `root`, `files` and `engine`. */
export interface TemplatesOptions {
  /** The directory of `.eta` files: a path from the working directory, or a `file:` URL. */
  readonly root?: string | URL;
  /** eta sources by name, to serve from memory. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
  /** Another engine. */
  readonly engine?: TemplateEngine;
  /**
   * Reads `root` again for every page, for development. A broken template fails only the pages that use it, and a
   * template that reads a missing value logs a warning.
   * @default `false`
   */
  readonly reload?: boolean;
  /**
   * Fails a page that has a value where no escaping is safe, instead of warning once.
   * @default `false`
   */
  readonly strict?: boolean;
  /** Values for every template. */
  readonly globals?: Readonly<Record<string, unknown>>;
}

/** The templates of one router. */
interface Views {
  readonly engine: TemplateEngine;
  readonly globals: Readonly<Record<string, unknown>>;
  readonly has: (name: string) => boolean;
  readonly refresh?: () => void;
  /** The templates of the enclosing router. */
  readonly outer?: Views;
}

const current = contextKey<Views>("templates", { neutral: true });

/**
 * Middleware that gives a router its templates, for {@linkcode view}. It compiles them all now. Each value is escaped
 * for the place where it stands. Use it before any middleware whose refusals `onError` renders with a template.
 *
 * @throws If a template is broken. The error names its file and line.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { templates, view } from "@psijs/psi/render";
 *
 * const app = new Router();
 * app.use(templates({ files: { home: "<h1><%= it.site %></h1>" }, globals: { site: "Psi" } }));
 * app.get("/", (_request, ctx) => view(ctx, "home"));
 * ```
 */
export function templates(options: TemplatesOptions): Middleware {
  checkOptions("templates", options, ["root", "files", "engine", "reload", "strict", "globals"]);
  const json = (value: unknown) => toSafeJson(value ?? null);
  const views: Views = { ...openEngine(options), globals: { json, safeUrl, urlFor: undefined, ...options.globals } };
  return function templates(next) {
    return (request, ctx) => {
      if (!ctx.has(current)) {
        ctx.set(current, views);
        return next(request, ctx);
      }
      const outer = ctx.get(current);
      ctx.set(current, { ...views, outer });
      return whenReady(next(request, ctx), (response) => {
        ctx.set(current, outer);
        return response;
      });
    };
  };
}

function openEngine({ root, files, engine, reload = false, strict = false }: TemplatesOptions): Omit<Views, "globals"> {
  if ([root, files, engine].filter((given) => given !== undefined).length !== 1) {
    throw optionError("templates", "give one of root, files and engine");
  }
  checkFlags("templates", { reload, strict });
  if (reload && root === undefined) throw optionError("templates", "reload needs a root to read");
  if (engine !== undefined) {
    if (typeof engine?.render !== "function") throw optionError("templates", "engine must have render(name, data)");
    if (strict) throw optionError("templates", "strict cannot check another engine's escaping");
    return { engine, has: () => true };
  }
  const directory = root === undefined ? undefined : resolveRoot("templates", root);
  const sources = directory === undefined ? sourcesOf(files!) : readSources(directory);
  if (sources.size === 0 && !reload) throw optionError("templates", `${directory ?? "files"} holds no .eta template`);
  const eta = new EtaEngine(strict, reload);
  for (const fault of eta.load(sources)) {
    if (!reload) throw fault;
    console.warn("%s", fault.message);
  }
  return {
    engine: eta,
    has: (name) => eta.has(name),
    refresh: reload ? () => eta.load(readSources(directory!)) : undefined,
  };
}

/**
 * Answers with a template. It sees `data`, what middleware added, the globals, and the helpers `json`, `safeUrl` and
 * `urlFor`. The whole page is rendered before any is sent. The result is a promise only if the engine returns one.
 *
 * @param name The template's path from the root, with or without `.eta`.
 * @param data The values that the template reads from `it`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { templates, view } from "@psijs/psi/render";
 *
 * const app = new Router();
 * app.use(templates({ files: { missing: "<p>There is no <%= it.path %></p>" } }));
 * app.notFound((_request, ctx) => view(ctx, "missing", { path: ctx.path }, 404));
 * ```
 */
export function view(
  ctx: Context<unknown, unknown>,
  name: string,
  data?: object,
  statusOrInit?: StatusOrInit,
): Response | Promise<Response> {
  // A malformed request reaches `onError` before any middleware. Passing its error on keeps its status.
  if (!ctx.has(current)) throw ctx.error ?? new Error(`Cannot render "${name}": this router does not use templates()`);
  const { engine, globals } = ownerOf(name, ctx.get(current));
  const values: Record<string, unknown> = { ...globals, ...errorPageValues(ctx), ...viewValues(ctx), ...data };
  values.urlFor ??= ctx.urlFor.bind(ctx);
  const text = engine.render(name, values);
  if (!isThenable(text)) return respond(name, text, statusOrInit);
  return Promise.resolve(text).then((ready) => respond(name, ready, statusOrInit));
}

/** The nearest router's templates that have `name`. An outer `onError` runs inside the sub-router that failed. */
function ownerOf(name: string, views: Views): Views {
  views.refresh?.();
  return views.outer && !views.has(name) ? ownerOf(name, views.outer) : views;
}

function respond(name: string, text: unknown, statusOrInit: StatusOrInit | undefined): Response {
  if (typeof text !== "string") throw new TypeError(`Cannot render "${name}": the engine gave no string`);
  return asHtml(text, statusOrInit);
}
