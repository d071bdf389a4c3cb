import { type Context, HttpError, type Middleware, type Next, whenReady, withDocs } from "../../mod.ts";
import { checkCallbacks, checkCount, checkDelay, checkOptions, optionError } from "../../router/internal/mod.ts";
import type { Eventually } from "../../router/internal/mod.ts";
import { compactKey, nameInStore, STORE_OPTIONS } from "../limit/keys.ts";
import type { SlotStore } from "../limit/limit_store.ts";
import { checkKey, forCounting, type RequestKey } from "../limit/request_keys.ts";
import { toSeconds } from "../limit/waiting.ts";
import { AutoLimit } from "./auto_limit.ts";
import { sharedSlots } from "./shared_slots.ts";
import { type Denial, localSlots, type Release, type Slots } from "./slots.ts";

/** The options of {@linkcode throttle}. */
export interface ThrottleOptions {
  /** How many requests may be in flight at once. `"auto"` finds the highest number that keeps latency low. */
  readonly limit: number | "auto";
  /**
   * The lowest limit that `"auto"` may choose.
   * @default 1
   */
  readonly min?: number;
  /**
   * The highest limit that `"auto"` may choose.
   * @default 1,000
   */
  readonly max?: number;
  /**
   * How many more requests may wait for a slot.
   * @default 0
   */
  readonly backlog?: number;
  /**
   * How long a request may wait for a slot, in milliseconds.
   * @default 60,000
   */
  readonly backlogTimeout?: number;
  /**
   * The wait that a refusal's `Retry-After` names, in milliseconds.
   * @default 1,000
   */
  readonly retryAfter?: number;
  /**
   * The status of a refusal.
   * @default 429
   */
  readonly status?: number;
  /**
   * Gives each key its own `limit` and `backlog`.
   * @default one for all
   */
  readonly key?: RequestKey;
  /** Shares the slots between processes: see `sqliteStore` and `redisStore`. The backlog stays each process's own. */
  readonly store?: SlotStore;
  /** Identifies this throttle in the store. */
  readonly name?: string;
  /**
   * The clock by which `"auto"` measures latency, in milliseconds.
   * @default `performance.now`
   */
  readonly now?: () => number;
}

const DETAILS: Record<Denial, string> = { full: "Too many requests at once", late: "No slot came free in time" };

/** The statuses of an overloaded dependency, or of `timeout`. Other errors come quickly, and say nothing of load. */
const OVERLOAD_STATUSES = [429, 502, 503, 504];

/**
 * Caps the requests in flight. A slot is held until the response is over, so a slow download or an
 * event stream holds one for as long as it lasts. All routes behind one `throttle()` share its slots.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { throttle } from "@psijs/psi/middleware";
 *
 * new Router().with(throttle({ limit: 8, backlog: 50 })).get("/search", () => Response.json([]));
 * ```
 */
export function throttle(options: ThrottleOptions): Middleware {
  const { slots, auto } = setUp(options);
  const { retryAfter = 1000, status = 429, key, now = () => performance.now() } = options;
  const keyOf = key && forCounting(key);
  const refuse = (denial: Denial) =>
    new HttpError(status, DETAILS[denial], { code: "throttled", headers: { "retry-after": toSeconds(retryAfter) } });
  /** The keys whose slots each request holds, so that a request which passes through twice does not wait for itself. */
  const holders = new WeakMap<Context, string[]>();
  let inFlight = 0;

  function measured(limit: AutoLimit, next: Next, request: Request, ctx: Context): Eventually<Response> {
    const start = now();
    const together = ++inFlight;
    return whenReady(next(request, ctx), (response) => {
      const failed = OVERLOAD_STATUSES.includes(response.status);
      if (failed || response.status < 400) limit.sample(now() - start, Math.max(together, inFlight), failed);
      inFlight--;
      return response;
    });
  }

  const middleware: Middleware = function throttle(next) {
    return (request, ctx) => {
      const name = keyOf ? compactKey(keyOf(request, ctx)) : "";
      if (holders.get(ctx)?.includes(name)) return next(request, ctx);
      const wait = () => (ctx.keepOpen(), ctx.signal);
      return whenReady<Release | Denial, Response | Error>(slots.take(name, wait), (taken) => {
        if (typeof taken === "string") return refuse(taken);
        holders.set(ctx, [...holders.get(ctx) ?? [], name]);
        ctx.onFinish(taken);
        return auto ? measured(auto, next, request, ctx) : next(request, ctx);
      });
    };
  };
  return withDocs(middleware, {
    responses: {
      [status]: { description: "Too many requests are under way", headers: { "retry-after": "The seconds to wait." } },
    },
  });
}

function setUp(options: ThrottleOptions): { slots: Slots; auto?: AutoLimit } {
  const known = ["limit", "min", "max", "backlog", "backlogTimeout", "retryAfter", "status", "key", ...STORE_OPTIONS];
  checkOptions("throttle", options, known);
  const { limit, min = 1, max = Math.max(1000, min), backlog: size = 0, backlogTimeout: timeout = 60_000 } = options;
  const { retryAfter = 1000, status = 429, key, store, now } = options;
  checkCount("throttle", "backlog", size, 0);
  checkDelay("throttle", "backlogTimeout", timeout);
  checkDelay("throttle", "retryAfter", retryAfter, 0);
  checkKey("throttle", "key", key);
  checkCallbacks("throttle", { now });
  if (!Number.isInteger(status) || status < 400 || status > 599) {
    throw optionError("throttle", `status must be from 400 to 599, not ${status}`);
  }

  if (limit === "auto") {
    if (key || store) {
      throw optionError("throttle", '"auto" measures one dependency from one process: it takes no key or store');
    }
    checkCount("throttle", "min", min);
    checkCount("throttle", "max", max, min);
    const auto = new AutoLimit(min, max);
    return { slots: localSlots(auto, { size, timeout }), auto };
  }
  checkCount("throttle", "limit", limit);
  if ((options.min ?? options.max) !== undefined) throw optionError("throttle", 'min and max are for limit: "auto"');
  const name = nameInStore("throttle", options, "slots", `slots.${limit}`);
  if (store) return { slots: sharedSlots(store.slots!(name), store.onOutage, limit, { size, timeout }) };
  return { slots: localSlots({ value: limit }, { size, timeout }) };
}
