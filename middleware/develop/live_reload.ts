import { type Context, inMemoryBody, type Middleware, replaceBody, replaceRequest, withHeaders } from "../../mod.ts";
import { bytes, html, sse } from "../../render/mod.ts";
import {
  absolutePath,
  checkCalled,
  checkOptions,
  concat,
  optionError,
  sleep,
  toBytes,
} from "../../router/internal/mod.ts";
import { nonceKey } from "../browser/secure_headers.ts";
import { withoutValidators } from "../response/validators.ts";
import { developingKey } from "./developing.ts";
import { POLL_INTERVAL, versionsOf } from "./file_versions.ts";
import { RELOAD_SCRIPT } from "./reload_script.ts";

/** The options of {@linkcode liveReload}. */
export interface LiveReloadOptions {
  /**
   * The folder to watch: a path, or a `file:` URL. Dotfiles and `node_modules` are left out.
   * @default the working directory
   */
  readonly root?: string | URL;
}

const [SCRIPT, EVENTS] = ["/_live-reload/script.js", "/_live-reload/events"];
const NO_STORE = { "cache-control": "no-store" };

/**
 * For development: reloads the browser after an edit of a template or a style sheet, and after a restart of the server.
 * Put it first. Leave it out in production, where it would turn off the caching and compression of pages.
 *
 * @example
 * ```ts
 * import process from "node:process";
 * import { Router } from "@psijs/psi";
 * import { debugErrors, liveReload } from "@psijs/psi/middleware";
 *
 * const app = new Router();
 * if (process.argv.includes("--dev")) app.use(liveReload(), debugErrors());
 * ```
 */
export function liveReload(options: LiveReloadOptions = {}): Middleware {
  checkCalled("liveReload", options);
  checkOptions("liveReload", options, ["root"]);
  const versionNow = watch(options.root ?? ".");

  /** Sends a version once two polls agree. By then an editor has finished saving, or a restart has cut the stream. */
  async function* versions(signal: AbortSignal) {
    for (let before, sent; !signal.aborted; await sleep(POLL_INTERVAL, signal)) {
      const version = versionNow();
      if (version === before && version !== sent) yield { data: sent = version };
      before = version;
    }
  }

  return function liveReload(next) {
    return (request, ctx) => {
      ctx.set(developingKey, true);
      // `basePath` comes later, so the path may still have its prefix.
      if (ctx.path.endsWith(EVENTS)) return sse(ctx, versions);
      if (ctx.path.endsWith(SCRIPT)) {
        return bytes(toBytes(RELOAD_SCRIPT), { headers: { ...NO_STORE, "content-type": "text/javascript" } });
      }
      if (!asksForPage(ctx)) return next(request, ctx);
      // The script cannot be added to a compressed page, or after a 304. A write keeps its preconditions.
      const headers = ctx.method === "GET" ? withoutValidators(request.headers) : new Headers(request.headers);
      headers.delete("accept-encoding");
      const version = versionNow();
      return Promise.resolve(next(replaceRequest(request, ctx, { headers }), ctx))
        .then((response) => withScript(response, version, request.method, ctx));
    };
  };
}

function watch(root: string | URL): () => string {
  try {
    return versionsOf(absolutePath(root));
  } catch (error) {
    throw optionError("liveReload", `cannot read the folder ${root}: ${(error as Error).message}`);
  }
}

/** Excludes a script's `fetch` of a fragment. Browsers send `Sec-Fetch-Dest` only to HTTPS and to localhost. */
function asksForPage(ctx: Context): boolean {
  return (ctx.header("sec-fetch-dest") ?? "document") === "document" && /text\/html/.test(ctx.header("accept") ?? "");
}

async function withScript(response: Response, version: string, method: string, ctx: Context): Promise<Response> {
  const isPage = /^text\/html\b/i.test(response.headers.get("content-type") ?? "");
  if (!isPage || response.status === 206 || response.headers.has("content-encoding")) return response;
  const nonce = ctx.has(nonceKey) ? ctx.get(nonceKey) : "";
  // deno-fmt-ignore
  const tag = toBytes(String(html`<script src="${ctx.prefix + SCRIPT}" nonce="${nonce}" data-version="${version}" data-method="${method}"></script>`));
  const held = await inMemoryBody(response);
  if (held === null) return response;
  // Browsers run a script that stands after `</html>` too.
  const body = held
    ? concat([await held.bytes(), tag])
    : response.body!.pipeThrough(new TransformStream({ flush: (stream) => stream.enqueue(tag) }));
  return withHeaders(replaceBody(response, body), NO_STORE);
}
