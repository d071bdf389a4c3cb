import { HttpError, inMemoryBody, whenReady } from "../../mod.ts";
import type { Context, Middleware, Next, Outcome } from "../../mod.ts";
import { checkFlags, checkOptions } from "../../router/internal/mod.ts";
import type { GateOptions } from "../cache/gate_types.ts";
import { GATE_OPTIONS, Gatekeeper, type TicketedVerdict } from "../cache/gatekeeper.ts";
import { isEndless } from "../coalesce/privacy.ts";
import { digest } from "../limit/keys.ts";
import { checkKey, type FromRequest } from "../limit/request_keys.ts";

/** The options of {@linkcode herdGate}. */
export interface HerdGateOptions extends GateOptions {
  /**
   * Requests with the same fingerprint share a gate. `undefined` lets a request skip the gate.
   * @default the host, path and query of a GET or HEAD
   */
  readonly fingerprint?: FromRequest<string | undefined>;
  /**
   * Whether held-back requests wait for the leader. If not, they get 503 and `Retry-After`.
   * @default true
   */
  readonly wait?: boolean;
}

/**
 * Shields a backend that has its own cache. When identical requests come in a burst, one goes through to warm that
 * cache while the others are held back. No response is shared, so it is safe for private pages too.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { herdGate } from "@psijs/psi/middleware";
 *
 * new Router().use(herdGate({ burst: 5, interval: 1000, cooldown: 30_000 }));
 * ```
 */
export function herdGate(options: HerdGateOptions = {}): Middleware {
  checkOptions("herdGate", options, [...GATE_OPTIONS, "fingerprint", "wait"]);
  const { fingerprint = resourceOf, wait = true, store } = options;
  checkKey("herdGate", "fingerprint", fingerprint);
  checkFlags("herdGate", { wait });
  const keeper = new Gatekeeper("herdGate", options);

  function admit(key: string, ctx: Context): TicketedVerdict | Promise<TicketedVerdict> {
    return whenReady(keeper.evaluate(key), (verdict) => {
      if (verdict.action !== "wait" || !wait) return verdict;
      ctx.keepOpen();
      return keeper.wait(key, verdict, ctx.signal);
    });
  }

  return function herdGate(next) {
    return (request, ctx) =>
      whenReady(fingerprint(request, ctx), (key) => {
        if (key === undefined) return next(request, ctx);
        // A query may hold secrets, which do not belong in a store's keys.
        return whenReady<TicketedVerdict, Response | Error>(
          admit(store ? digest(key) : key, ctx),
          ({ action, done }) => {
            if (action === "wait") {
              return new HttpError(503, "This is being prepared", { code: "herd", headers: { "retry-after": "1" } });
            }
            return action === "lead" ? lead(done, next, request, ctx) : next(request, ctx);
          },
        );
      });
  };
}

/** A leader reports when its response is over. For an endless stream, it reports when the headers are ready. */
function lead(done: TicketedVerdict["done"], next: Next, request: Request, ctx: Context): Response | Promise<Response> {
  // Only the first report counts.
  ctx.onFinish((outcome) => done(warmedBackend(outcome)));
  return whenReady(next(request, ctx), (response) => {
    // A whole answer has warmed the backend, even if its client has left.
    return whenReady(ctx.signal.aborted ? inMemoryBody(response) : undefined, (body) => {
      const isOver = body !== undefined || isEndless(response.headers);
      if (isOver) done(warmedBackend({ status: response.status, aborted: false }));
      return response;
    });
  });
}

function resourceOf(_request: Request, ctx: Context): string | undefined {
  if (ctx.method !== "GET" && ctx.method !== "HEAD") return undefined;
  const { host, pathname, search } = ctx.url;
  return host + pathname + search;
}

function warmedBackend({ status, aborted }: Pick<Outcome, "status" | "aborted">): boolean {
  return !aborted && status < 500 && status !== 408 && status !== 429;
}
