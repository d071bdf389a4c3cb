import { chain, type Context, type Middleware, type Next, type Result, whenReady, withDocs } from "../../mod.ts";
import { clientLeft } from "../../router/insiders.ts";
import { checkCallbacks, checkOptions, type Eventually, sleep } from "../../router/internal/mod.ts";
import { LIMITER_OPTIONS } from "../limit/counter.ts";
import type { Decision } from "../limit/policy.ts";
import { quotaOf, type Verdict } from "./quota.ts";
import { checkHeaderNames, docsOf, quotaHeaders, refusal, withIetfFields, withQuota } from "./rate_limit_headers.ts";
import type { DecisionWithRefill } from "./rate_limit_headers.ts";
import type { RateLimit, RateLimitOptions } from "./rate_limit_options.ts";

const OPTIONS = [...LIMITER_OPTIONS, "key", "cost", "skip", "refundIf", "onLimit", "onError", "headers"];

/**
 * Limits how often each client may call, and refuses the rest with 429. Behind a proxy, put `realIp` first, or all
 * clients share the proxy's quota. All routes behind one `rateLimit()` share its counts.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { rateLimit } from "@psijs/psi/middleware";
 *
 * const app = new Router();
 * app.use(rateLimit({ limit: 100, window: 60_000 }));
 * ```
 */
export function rateLimit(options: RateLimitOptions): RateLimit {
  checkOptions("rateLimit", options, OPTIONS);
  const { refundIf, onLimit, onError, window, name = "default", now = () => Date.now() } = options;
  checkCallbacks("rateLimit", { onLimit, onError });
  const names = checkHeaderNames("rateLimit", options.headers);
  const quota = quotaOf(options, names.ietf);

  function refuse({ moreAfter: _, ...decision }: DecisionWithRefill, request: Request, ctx: Context): Result {
    const usual = refusal(decision, quotaHeaders(decision, names, now()));
    return onLimit ? whenReady(onLimit(request, ctx, decision), (own) => answerOr(own, usual)) : usual;
  }

  async function pace(decision: Decision, request: Request, ctx: Context, next: Next): Promise<Response | Error> {
    ctx.keepOpen();
    await sleep(decision.delay!, ctx.signal);
    return ctx.signal.aborted ? refusal(decision, {}) : next(request, ctx);
  }

  function act(decision: Verdict | undefined, next: Next, request: Request, ctx: Context): Eventually<Response> {
    if (!decision) return next(request, ctx);
    const step = decision.allowed ? decision.delay && pace : refuse;
    // A chain turns an error into a response, which can then take the headers.
    const run = step ? chain(() => () => step(decision, request, ctx, next))(next) as Next : next;
    if (decision.refund) return runAndRefund(decision, run, request, ctx);
    const decidedAt = now();
    return whenReady(run(request, ctx), (response) => report(response, decision, decidedAt));
  }

  async function runAndRefund(decision: Verdict, run: Next, request: Request, ctx: Context): Promise<Response> {
    // A disconnect is noticed only if the signal was read. A client that left gets no refund, since the response time
    // alone may have told it the result.
    void ctx.signal;
    const decidedAt = now();
    const response = await run(request, ctx);
    const after = !clientLeft(ctx) && await refundIf!(response, request, ctx) === true && await decision.refund!();
    return after ? report(response, { ...after, allowed: true }, now()) : report(response, decision, decidedAt);
  }

  function report(response: Response, decision: DecisionWithRefill, decidedAt: number): Response {
    response = withQuota(response, decision, names, decidedAt);
    return names.ietf ? withIetfFields(response, decision, name, window) : response;
  }

  function fail(error: unknown, request: Request, ctx: Context): Result {
    if (!onError) throw error;
    return whenReady(onError(error, request, ctx), (own) => answerOr(own, error));
  }

  const middleware: Middleware = function rateLimit(next) {
    return (request, ctx) => {
      let decision;
      try {
        decision = quota.take(request, ctx);
      } catch (error) {
        return fail(error, request, ctx);
      }
      if (!(decision instanceof Promise)) return act(decision, next, request, ctx);
      return decision.then((decided) => act(decided, next, request, ctx), (error) => fail(error, request, ctx));
    };
  };
  return Object.assign(withDocs(middleware, docsOf(names)), {
    async peek(key: string, plan: { limit?: number; cost?: number } = {}) {
      checkOptions("peek", plan, ["limit", "cost"]);
      return await quota.peek(key, plan.limit, plan.cost ?? 1);
    },
    reset: async (key: string) => await quota.reset(key),
  });
}

function answerOr(own: unknown, usual: unknown): Response | Error {
  // Libraries have Response classes of their own.
  if (own instanceof Error || typeof (own as Response | undefined)?.arrayBuffer === "function") return own as Response;
  if (usual instanceof Error) return usual;
  throw usual;
}
