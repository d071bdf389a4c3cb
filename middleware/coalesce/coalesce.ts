import { type Context, type Middleware, type Next, whenReady } from "../../mod.ts";
import { checkCallbacks, checkCount, checkDelay, checkFlags, checkOptions } from "../../router/internal/mod.ts";
import type { Eventually } from "../../router/internal/mod.ts";
import { type Flights, type FlightSettings, LocalFlights } from "../cache/flights.ts";
import { SharedFlights } from "../cache/shared_flights.ts";
import { compactKey, digest, nameInStore, STORE_OPTIONS } from "../limit/keys.ts";
import { checkKey } from "../limit/request_keys.ts";
import { weighValidators } from "../response/validators.ts";
import { hasSession, noteSessionUse } from "../session/privacy.ts";
import { changedUrls, isUnsafe, keyTag, urlTag } from "./eviction.ts";
import { fateOf, lifeOf } from "./freshness.ts";
import { Hints, TRY_ANONYMOUS } from "./hints.ts";
import type { CoalesceOptions } from "./options.ts";
import { isIndividual } from "./privacy.ts";
import { revive, type Shared, sizeOf, snapshotCodec } from "./snapshot.ts";
import { describeValues, NO_SESSION, variantOf } from "./variant.ts";
import { workFor } from "./work.ts";

/**
 * Answers parallel GETs and HEADs of one resource with one handler call, and can keep the response. Put it last, after
 * every guard: a client that gets a shared response skips all later middleware. Clients share a response only if they
 * match in the headers, context values and address that the handler read. A successful write through this middleware
 * evicts the cached responses for its URL.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { coalesce } from "@psijs/psi/middleware";
 *
 * new Router().with(coalesce({ ttl: 1000, staleFor: 10_000 })).get("/top", () => Response.json(["tea"]));
 * ```
 */
export function coalesce(options: CoalesceOptions = {}): Middleware {
  const { flights, settings } = setUp(options);
  const { key: ownKey, store } = options;
  const { anonymous, hints } = settings;
  // A key may hold credentials, which do not belong in a store's keys.
  const compact = store ? digest : compactKey;

  async function share(
    use: number,
    key: string,
    next: Next,
    request: Request,
    ctx: Context,
  ): Promise<Response | Error> {
    // A process without `anonymous` may use the same store, and must not find pages that were cached with it.
    const resource = `${use}${anonymous ? "a" : ""} ${ctx.pattern ?? ""} ${compactKey(key)}`;
    const explain = hints.follow(request, ctx);
    const tags = () => [urlTag(ctx.url), ...ownKey ? [keyTag(key)] : []].map(compact);
    let variant: string | undefined;
    for (let retried = false;;) {
      const work = workFor(next, request, ctx, settings);
      let shared;
      try {
        const found = flights.get(compact(`${variant ?? ""} ${resource}`), work.load, true, tags);
        if (found instanceof Promise) ctx.keepOpen();
        shared = await found;
      } catch (error) {
        if (work.led || retried) throw error;
        retried = true;
        continue;
      }
      if (work.own) return conditional(request, work.own);
      if (!shared) return next(request, ctx);
      const needed = variantOf(shared.vary, request.headers, describeValues(ctx, shared.reads));
      if (needed === shared.variant) {
        if (shared.reads.includes(NO_SESSION)) noteSessionUse(ctx);
        return conditional(request, revive(shared, settings.now()));
      }
      explain?.(shared);
      // The first response shows what the resource varies by. Other variants have keys, and flights, of their own.
      if (variant !== undefined) return next(request, ctx);
      variant = `+${needed}`;
    }
  }

  function write(key: unknown, next: Next, request: Request, ctx: Context): Eventually<Response> {
    const { url } = ctx;
    return whenReady(next(request, ctx), (response) => {
      if (response.status >= 400) return response;
      const tags = new Set([...changedUrls(url, response), ...typeof key === "string" ? [keyTag(key)] : []]);
      // The client's next GET may reach another process, so the store has to know first.
      return whenReady(flights.evict([...tags].map(compact)), () => response);
    });
  }

  function defaultKey({ headers }: Request, ctx: Context): string | undefined {
    if (headers.has("authorization")) return void hints.notShared(ctx, "the request has Authorization. Give it a key");
    if (!anonymous && headers.has("cookie")) {
      return void hints.notShared(ctx, `the request has a cookie. ${TRY_ANONYMOUS}`);
    }
    const { origin, pathname, search } = ctx.url;
    // Middleware may have rewritten the path by something that is not in the URL.
    return `${origin}${pathname}${search}${ctx.path === pathname ? "" : ` ${ctx.path}`}`;
  }

  let uses = 0;
  return function coalesce(next) {
    // One `coalesce()` may wrap several routes with the same URL and different `when`s, so each gets its own keys.
    const use = ++uses;
    return (request, ctx) => {
      if (isUnsafe(ctx.method)) {
        return whenReady(keyOfWrite(ownKey, request, ctx), (key) => write(key, next, request, ctx));
      }
      if ((ctx.method !== "GET" && ctx.method !== "HEAD") || isIndividual(request)) return next(request, ctx);
      return whenReady((ownKey ?? defaultKey)(request, ctx), (key) => {
        if (key === undefined || (anonymous && hasSession(ctx))) return next(request, ctx);
        return share(use, key, next, request, ctx);
      });
    };
  };
}

function setUp(options: CoalesceOptions) {
  const sizes = ["maxEntries", "maxBytes", "maxTotalBytes"];
  const times = ["ttl", "staleFor", "timeout", "bodyTimeout"];
  checkOptions("coalesce", options, [...times, "explicitOnly", "anonymous", "key", ...sizes, ...STORE_OPTIONS]);
  const { ttl = 0, staleFor = 0, timeout = 30_000, bodyTimeout = 1000, now = () => Date.now(), key, store } = options;
  const { maxEntries = 1000, maxBytes = 2 ** 20, maxTotalBytes = Math.max(2 ** 26, 2 * maxBytes) } = options;
  for (const [name, value] of Object.entries({ ttl, staleFor })) checkCount("coalesce", name, value, 0);
  for (const [name, value] of Object.entries({ maxEntries, maxBytes, maxTotalBytes })) {
    checkCount("coalesce", name, value);
  }
  for (const [name, value] of Object.entries({ timeout, bodyTimeout })) checkDelay("coalesce", name, value);
  const { explicitOnly = false, anonymous = false } = options;
  checkFlags("coalesce", { explicitOnly, anonymous });
  checkKey("coalesce", "key", key);
  checkCallbacks("coalesce", { now });
  const name = nameInStore("coalesce", options, "claim", `${ttl}.${staleFor}`);
  const room = { total: maxTotalBytes, sizeOf };
  const rules = { ttl, staleFor, explicitOnly };
  const keeping: FlightSettings<Shared> = {
    ...{ freshFor: ttl, ttl: ttl + staleFor, timeout, maxEntries, now, room },
    fate: (shared) => fateOf(shared, rules),
    life: (shared) => lifeOf(shared, rules),
  };
  const flights: Flights<Shared> = store
    ? new SharedFlights(store, name, keeping, snapshotCodec)
    : new LocalFlights(keeping);
  return { flights, settings: { maxBytes, bodyTimeout, now, keyed: key !== undefined, anonymous, hints: new Hints() } };
}

/** A key function that was written for GETs may fail on a write, which must go ahead all the same. */
function keyOfWrite(key: CoalesceOptions["key"], request: Request, ctx: Context): Eventually<unknown> {
  try {
    const found = key?.(request, ctx);
    return typeof found === "object" ? Promise.resolve(found).catch(() => {}) : found;
  } catch {
    return undefined;
  }
}

/** Evaluates the client's own conditional headers, which the shared work does not see. */
function conditional(request: Request, response: Response): Response | Error {
  const reads = request.method === "GET" || request.method === "HEAD";
  return reads && response.ok ? weighValidators(request, response) : response;
}
