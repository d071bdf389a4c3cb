/** From the client's URL to the upstream's, and back. */
import { type Context, HttpError } from "../../mod.ts";
import { decodePath, optionError, restoreSlashes } from "../../router/internal/mod.ts";

export function parseTarget(target: string | URL): URL {
  const url = URL.canParse(target) ? new URL(target) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw optionError("proxy", "target must be an http or https URL");
  if (url.href !== url.origin + url.pathname) {
    throw optionError("proxy", "target cannot have credentials, a query or a hash");
  }
  return url;
}

export function upstreamUrl(target: URL, ctx: Context): URL {
  // An upstream that decodes before it resolves would let "..%2F" out of the base path.
  const decoded = decodePath(ctx.path);
  if (decoded === undefined || /(?:^|[/\\])\.\.(?:[/\\;]|$)/.test(restoreSlashes(decoded))) {
    throw new HttpError(400, "The path has a dot segment or a malformed escape");
  }
  // Setting the path, rather than resolving it, leaves "//host" no way to name another host.
  const url = new URL(target);
  // A mount's `ctx.path` is "/" even if the client sent no trailing slash. Do not add a slash in that case.
  if (ctx.path !== "/" || ctx.url.pathname.endsWith("/")) url.pathname = withoutSlash(target.pathname) + ctx.path;
  url.search = ctx.url.search;
  return url;
}

/** Rewrites headers that point into the target to point at the proxy. `asked` is the URL of the upstream request. */
export function rewriteLocations(headers: Headers, target: URL, asked: URL, ctx: Context): void {
  const rewrite = (reference: string): string => {
    // A header holds bytes, which URL would take for characters and encode a second time.
    const escaped = reference.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
    const url = URL.canParse(escaped, asked) ? new URL(escaped, asked) : undefined;
    const base = withoutSlash(target.pathname);
    if (!url || !isOwn(url, target) || !`${url.pathname}/`.startsWith(`${base}/`)) return reference;
    const path = mountPath(ctx) + url.pathname.slice(base.length) || "/";
    // A bare path works whichever scheme and host the client used, unless it starts with "//" and so names a host.
    return (path.startsWith("//") ? ctx.url.origin : "") + path + url.search + url.hash;
  };
  for (const name of ["location", "content-location"]) {
    const value = headers.get(name);
    if (value !== null) headers.set(name, rewrite(value));
  }
  const [, delay, quote, reference] = /^([\d.]+ *[;,] *url *= *)(["']?)(.+)\2$/i.exec(headers.get("refresh") ?? "") ??
    [];
  if (reference) headers.set("refresh", delay + quote + rewrite(reference) + quote);
}

/** Makes the upstream's cookies apply behind the proxy: to its public host, and under its mount. */
export function rewriteCookieScopes(headers: Headers, target: URL, ctx: Context): void {
  const lines = headers.getSetCookie();
  if (lines.length === 0) return;
  const base = withoutSlash(target.pathname);
  const toPath = (path: string) => {
    const coversTarget = `${base}/`.startsWith(`${withoutSlash(path)}/`);
    if (!coversTarget && !path.startsWith(`${base}/`)) return path;
    return mountPath(ctx).replaceAll(";", "%3B") + (coversTarget ? "" : path.slice(base.length)) || "/";
  };
  const rewrite = (line: string) =>
    line.replace(/;[ \t]*(domain|path)[ \t]*=([^;]*)/gi, (attribute, name: string, written: string) => {
      const value = written.trim();
      if (name.toLowerCase() === "domain") {
        return `.${ctx.url.hostname}`.endsWith(`.${value.replace(/^\./, "").toLowerCase()}`) ? attribute : "";
      }
      // Browsers accept a `__Host-` cookie only with `Path=/`, so leave its path alone.
      return value.startsWith("/") && !/^__host-/i.test(line) ? `; ${name}=${toPath(value)}` : attribute;
    });
  headers.delete("set-cookie");
  for (const line of lines) headers.append("set-cookie", rewrite(line));
}

/** Whether `url` is the target's. With an explicit port, the scheme may differ: it may come from X-Forwarded-Proto. */
function isOwn(url: URL, target: URL): boolean {
  return url.host === target.host &&
    (url.protocol === target.protocol || (url.port !== "" && /^http/.test(url.protocol)));
}

/** The part of the client's path that mounts have taken off. */
function mountPath({ url, path }: Context): string {
  const segments = withoutSlash(url.pathname).split("/");
  return segments.slice(0, Math.max(0, segments.length - withoutSlash(path).split("/").length + 1)).join("/");
}

function withoutSlash(path: string): string {
  return path.endsWith("/") ? path.slice(0, -1) : path;
}
