/** Keeps a response that depends on a session out of shared caches. */
import { type Context, type ContextKey, contextKey, withHeaders } from "../../mod.ts";
import { headersOf } from "../../router/insiders.ts";
import { directivesOf } from "../response/cache_control.ts";

/** A CDN gives these headers priority over `Cache-Control`. */
const FOR_SHARED_CACHES = /cdn-cache-control$|^(?:surrogate-control|edge-control|x-accel-expires)$/;
const FOR_PROXIES = ["public", "private", "s-maxage"];
const PRIVATE = {
  "no-cache": Object.freeze(privateWith("no-cache")),
  "no-store": Object.freeze(privateWith("no-store")),
};

/** What `coalesce` must know of a session. It sees a response before `sessions` marks the response as private. */
interface Watched {
  /** What handlers get. */
  readonly session: object;
  readonly state: {
    uses: number;
    readonly existed: boolean;
    readonly changed: boolean;
    readonly changedTooLate: boolean;
  };
}

const openSessions: ContextKey<readonly Watched[]> = contextKey("open sessions", { neutral: true });
const sessionsOf = (ctx: Context) => ctx.has(openSessions) ? ctx.get(openSessions) : [];

export function watchUses(ctx: Context, watched: Watched): void {
  ctx.set(openSessions, [...sessionsOf(ctx), watched]);
}

/** Grows with every use of a session. */
export function sessionUses(ctx: Context): number {
  return sessionsOf(ctx).reduce((sum, { state }) => sum + state.uses, 0);
}

/** Counts a use for a shared response that depends on having no session, since this request's handler did not run. */
export function noteSessionUse(ctx: Context): void {
  for (const { state } of sessionsOf(ctx)) state.uses++;
}

/** Whether the visitor came with a session, or a handler has written to one. A background refresh writes too late. */
export function hasSession(ctx: Context): boolean {
  return sessionsOf(ctx).some(({ state }) => state.existed || state.changed || state.changedTooLate);
}

export function isSession(ctx: Context, value: unknown): boolean {
  return sessionsOf(ctx).some(({ session }) => session === value);
}

export function isPage(response: Response): boolean {
  return /^text\/html\b/i.test(headersOf(response).get("content-type") ?? "");
}

/** `byDefault` applies if the handler set no `Cache-Control`. Only `no-store` hides a page from the Back button. */
export function madePrivate(response: Response, byDefault: "no-cache" | "no-store" = "no-cache"): Response {
  let added = PRIVATE[byDefault];
  const forSharedCaches: string[] = [];
  headersOf(response).forEach((value, name) => {
    if (FOR_SHARED_CACHES.test(name)) forSharedCaches.push(name);
    const directives = name === "cache-control" ? directivesOf(value) : [];
    const kept = directives.filter(({ name }) => !FOR_PROXIES.includes(name)).map(({ text }) => text);
    if (directives.length > 0) added = privateWith(kept.join(", ") || "no-cache");
  });
  response = withHeaders(response, added);
  for (const name of forSharedCaches) response.headers.delete(name);
  return response;
}

function privateWith(directives: string): Record<string, string> {
  return { "cache-control": `private, ${directives}`, vary: "Cookie" };
}
