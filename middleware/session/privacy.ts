/** Keeps a response that depends on a session out of shared caches. */
import { neutralKey } from "../../router/context/keys.ts";
import { checkHeaders, withHeaders } from "../../router/response/headers.ts";
import { runtime } from "../../router/runtime/mod.ts";
import type { Context, ContextKey } from "../../router/types.ts";

/** A CDN obeys these before `Cache-Control`. */
const FOR_SHARED_CACHES = /cdn-cache-control$|^(?:surrogate-control|edge-control|x-accel-expires)$/;
const DIRECTIVE = /[\w-]+(?:\s*=\s*(?:"[^"]*"|[^\s,]*))?/g;
const PRIVATE = { "no-cache": privateWith("no-cache"), "no-store": privateWith("no-store") };

const openSessions: ContextKey<readonly { readonly uses: number }[]> = neutralKey("open sessions");

export function watchUses(ctx: Context, session: { readonly uses: number }): void {
  ctx.set(openSessions, ctx.has(openSessions) ? [...ctx.get(openSessions), session] : [session]);
}

/** Grows with every use of a session. `coalesce` behind `sessions` sees a response before it is marked, and asks this. */
export function sessionUses(ctx: Context): number {
  return ctx.has(openSessions) ? ctx.get(openSessions).reduce((sum, { uses }) => sum + uses, 0) : 0;
}

export function isPage(response: Response): boolean {
  return /^text\/html\b/i.test(runtime.headersOf(response).get("content-type") ?? "");
}

/** `byDefault` applies where the handler says nothing. Only `no-store` keeps a page from the browser's Back button. */
export function madePrivate(response: Response, byDefault: "no-cache" | "no-store" = "no-cache"): Response {
  let added = PRIVATE[byDefault];
  const forSharedCaches: string[] = [];
  runtime.headersOf(response).forEach((value, name) => {
    if (FOR_SHARED_CACHES.test(name)) forSharedCaches.push(name);
    const directives = name === "cache-control" && value.match(DIRECTIVE);
    if (directives) added = privateWith(directives.filter(isForBrowsers).join(", ") || "no-cache");
  });
  response = withHeaders(response, added);
  for (const name of forSharedCaches) response.headers.delete(name);
  return response;
}

function privateWith(directives: string): [name: string, value: string][] {
  return checkHeaders({ "cache-control": `private, ${directives}`, vary: "Cookie" });
}

function isForBrowsers(directive: string): boolean {
  return !/^(?:public|private|s-maxage)\b/i.test(directive);
}
