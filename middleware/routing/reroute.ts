/** What the middleware that changes `ctx.path` shares. */
import { type Context, type Next, whenReady } from "../../mod.ts";
import { decodePath, dropSegments, optionError } from "../../router/internal/mod.ts";

/** Routes the request by another path, then restores `ctx.path` for outer middleware. */
export function routeAs(path: string, next: Next, request: Request, ctx: Context): Response | Promise<Response> {
  const before = ctx.path;
  if (path === before) return next(request, ctx);
  ctx.path = path;
  return whenReady(next(request, ctx), (response) => {
    ctx.path = before;
    return response;
  });
}

export function withoutClosingSlashes(path: string): string {
  let end = path.length;
  while (end > 1 && path[end - 1] === "/") end--;
  return path.slice(0, end);
}

/** Makes a function that returns the rest of a path after `prefix`. It compares whole segments, as the router does. */
export function prefixCutter(owner: string, prefix: string): (path: string) => string | undefined {
  if (typeof prefix !== "string" || !/^\/[^?#{}*]*$/.test(prefix)) {
    throw optionError(owner, `${JSON.stringify(prefix)} is not a literal path such as "/api"`);
  }
  const bare = prefix.replace(/\/+$/, "");
  const depth = bare.split("/").length - 1;
  return (path) => {
    // Decode only the prefix. If the rest is malformed, the router reports it.
    const rest = path.split("/", depth + 2).length > depth + 1 ? dropSegments(path, depth) : "";
    const head = path.slice(0, path.length - rest.length);
    return (head.includes("%") ? decodePath(head) : head) === bare ? rest : undefined;
  };
}
