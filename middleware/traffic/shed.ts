import { type Context, HttpError, type Middleware, type Next, type Result, withDocs } from "../../mod.ts";
import { afterDelay, isWorkerd } from "../../router/internal/mod.ts";
import { checkCallbacks, checkCount, checkDelay, checkOptions } from "../../router/internal/options.ts";
import { ipv6Network } from "../client/ip_address.ts";
import { forCounting } from "../limit/request_keys.ts";
import { FairQueue, type Queued } from "./fair_queue.ts";
import { Pacer } from "./pacer.ts";

/** The options of {@linkcode shed}. */
export interface ShedOptions {
  /**
   * How long a request may wait before it gets 503, in milliseconds.
   * @default 500
   */
  readonly maxWait?: number;
  /**
   * How many requests may wait. Past that, the least important one gets 503.
   * @default 10,000
   */
  readonly backlog?: number;
  /**
   * Higher numbers go first. It is called only for requests that have to wait.
   * @default 0 for all
   */
  readonly priority?: (request: Request, ctx: Context) => number;
  /**
   * The clock, in milliseconds.
   * @default `performance.now`
   */
  readonly now?: () => number;
}

interface Waiter extends Queued {
  readonly since: number;
  readonly ctx: Context;
  readonly resolve: (admitted: boolean) => void;
}

const clientOf = forCounting((_request, { ip = "" }) => ip.includes(":") ? ipv6Network(ip, 64) : ip);

/** The queue counts as congested once it has not been empty for this share of `maxWait`. */
const CONGESTED_AFTER = 0.1;
/**
 * The queue stays first-in-first-out while it can be served within this share of `maxWait`. Serving the newest first
 * would then starve a few requests for no gain.
 */
const SHORT = 1 / 3;

let firstRefusal: HttpError | undefined;

/** A 5xx takes a stack trace when it is made, which is slow, so each refusal is a copy of the first. */
function overloaded(): HttpError {
  firstRefusal ??= new HttpError(503, "The server is too busy", { code: "overloaded" });
  return Object.assign(Object.create(HttpError.prototype), firstRefusal, { headers: { "retry-after": "1" } });
}

/**
 * Keeps a process answering when it is asked for more than its CPU can do. Requests wait here instead of in the socket,
 * and start as the event loop has room; those that cannot be served in time get a cheap 503. Put it first, or just
 * after `realIp`.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { shed } from "@psijs/psi/middleware";
 *
 * new Router().use(shed({ priority: (_request, ctx) => ctx.path === "/checkout" ? 1 : 0 }));
 * ```
 */
export function shed(options: ShedOptions = {}): Middleware {
  checkOptions("shed", options, ["maxWait", "backlog", "priority", "now"]);
  const { maxWait = 500, backlog = 10_000, priority, now = () => performance.now() } = options;
  checkDelay("shed", "maxWait", maxWait);
  checkCount("shed", "backlog", backlog);
  checkCallbacks("shed", { priority, now });

  const countRefusal = refusalCounter();
  const queue = new FairQueue<Waiter>();
  const pacer = new Pacer(now, drain);
  const noteFinished = () => pacer.finished();
  let emptyAt = 0;

  function start(next: Next, request: Request, ctx: Context): Response | Promise<Response> {
    const answer = next(request, ctx);
    const isPending = answer instanceof Promise;
    pacer.started(isPending);
    if (isPending) answer.then(noteFinished);
    return answer;
  }

  /** Refuses the requests that have waited too long, admits up to `room`, and tells whether anyone still waits. */
  function drain(time: number, room: number): boolean {
    for (let oldest; (oldest = queue.oldest) && time - oldest.since >= maxWait;) queue.remove(oldest).resolve(false);
    for (; room > 0 && queue.size > 0; room--) {
      const newestFirst = time - emptyAt > maxWait * CONGESTED_AFTER && queue.size * pacer.interval > maxWait * SHORT;
      const { ctx, resolve } = queue.take(newestFirst, time);
      // Creating an AbortSignal is slow, so do it only for a request that is about to start. Create it before `wait`
      // reads it, because Deno's signal reports an earlier disconnect one microtask late.
      void ctx.signal;
      resolve(true);
    }
    return queue.size > 0;
  }

  function wait(time: number, next: Next, request: Request, ctx: Context): Result {
    const level = priority ? priority(request, ctx) : 0;
    if (typeof level !== "number" || Number.isNaN(level)) {
      throw new TypeError(`The priority of shed must give a number, not ${String(level)}`);
    }
    ctx.keepOpen();
    if (queue.size === 0) emptyAt = time;
    const client = clientOf(request, ctx);
    let waiter: Waiter;
    // Resuming in `then` puts the handler back in its own request's async context.
    return new Promise<boolean>((resolve) => {
      queue.add(waiter = { level, client, since: time, ctx, resolve });
      if (queue.size > backlog) queue.remove(queue.leastWanted()).resolve(false);
      pacer.startDraining();
    }).then<Response | Error>((admitted) => {
      if (!admitted) {
        countRefusal();
        return overloaded();
      }
      if (!ctx.signal.aborted) return start(next, request, ctx);
      // The next request takes this one's place at once. Otherwise a flood that hangs up would hold up everyone.
      queue.returnTurn(waiter);
      drain(now(), 1);
      return new HttpError(499, "The client left while it waited", { code: "client_left" });
    });
  }

  const middleware: Middleware = function shed(next) {
    // On workerd, timers and the clock belong to single requests, so the event loop's load cannot be measured.
    if (isWorkerd) return next;
    return (request, ctx) => {
      const time = now();
      return pacer.hasRoom(time) && queue.size === 0 ? start(next, request, ctx) : wait(time, next, request, ctx);
    };
  };
  return withDocs(middleware, {
    responses: { 503: { description: "The server is overloaded", headers: { "retry-after": "The seconds to wait." } } },
  });
}

/** The least time between two warnings, in milliseconds. */
const PERIOD = 5000;

/** Logs `shed`'s refusals, which no later logger sees. A line for each refusal would add to the overload. */
function refusalCounter(): () => void {
  let count = 0;
  let isCoolingDown = false;
  function print(): void {
    isCoolingDown = count > 0;
    if (!isCoolingDown) return;
    const requests = count === 1 ? "1 request" : `${count} requests`;
    console.warn(`The server is too busy: shed has refused ${requests} with 503 in the last ${PERIOD / 1000} s.`);
    count = 0;
    afterDelay(PERIOD, print);
  }
  // The first refusal is logged at once, and later ones together.
  return () => void (count++, isCoolingDown || print());
}
