/** Keeps a response that depends on a session out of shared caches. */
import { neutralKey } from "../../router/context/keys.ts";
import { withHeaders } from "../../router/response/headers.ts";
import { runtime } from "../../router/runtime/mod.ts";
import type { Context, ContextKey } from "../../router/types.ts";

/** A CDN obeys these before `Cache-Control`. */
const FOR_SHARED_CACHES = /cdn-cache-control$|^(?:surrogate-control|edge-control|x-accel-expires)$/;
const DIRECTIVE = /[\w-]+(?:\s*=\s*(?:"[^"]*"|[^\s,]*))?/g;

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
  let kept: string = byDefault;
  const forSharedCaches: string[] = [];
  runtime.headersOf(response).forEach((value, name) => {
    if (FOR_SHARED_CACHES.test(name)) forSharedCaches.push(name);
    if (name === "cache-control") kept = value.match(DIRECTIVE)?.filter(isForBrowsers).join(", ") ?? kept;
  });
  response = withHeaders(response, { "cache-control": `private, ${kept || "no-cache"}`, vary: "Cookie" });
  for (const name of forSharedCaches) response.headers.delete(name);
  return response;
}

function isForBrowsers(directive: string): boolean {
  return !/^(?:public|private|s-maxage)\b/i.test(directive);
}
