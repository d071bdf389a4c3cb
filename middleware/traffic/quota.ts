/** The counts behind one `rateLimit`: from a request, or a key and its plan, to a decision. */
import { type Context, whenReady } from "../../mod.ts";
import { checkCallbacks, checkCount, checkDelay, type Eventually, optionError } from "../../router/internal/mod.ts";
import { Charge, checkPolicy, type Counter, createCounter } from "../limit/counter.ts";
import type { Decision, Policy } from "../limit/policy.ts";
import { byIp, checkKey, forCounting, type FromRequest } from "../limit/request_keys.ts";
import type { DecisionWithRefill } from "./rate_limit_headers.ts";
import type { RateLimitOptions } from "./rate_limit_options.ts";

/** A request's decision, with what a refund needs. */
export interface Verdict extends DecisionWithRefill {
  refund?(): Eventually<DecisionWithRefill | undefined>;
}

export interface Quota {
  /** Gives `undefined` if the request is not counted. */
  readonly take: FromRequest<Verdict | undefined>;
  peek(key: string, limit: number | undefined, cost: number): Eventually<Decision>;
  reset(key: string): Eventually<void>;
}

/** The decisions for plans with a limit of 0, and with none. */
const BLOCKED = Object.freeze({ allowed: false, limit: 0, remaining: 0, resetAfter: 0, retryAfter: Infinity });
const UNLIMITED = Object.freeze({ allowed: true, limit: Infinity, remaining: Infinity, resetAfter: 0, retryAfter: 0 });

export function quotaOf(options: RateLimitOptions, ietf: boolean): Quota {
  const { algorithm, limit, window, burst, pace, key = byIp(), cost = 1, skip, refundIf } = options;
  checkKey("rateLimit", "key", key);
  checkCallbacks("rateLimit", { skip, refundIf });
  if (typeof cost !== "function") checkCount("rateLimit", "cost", cost, 0);
  const policyOf = (limit: number): Policy => {
    const policy = checkPolicy("rateLimit", { algorithm, limit, window, burst, pace });
    if (pace) checkDelay("rateLimit", "the longest delay", policy.burst * window / limit, 0);
    return policy;
  };
  // If `limit` is a function, check the other options at start-up with a stand-in limit that differs from `burst`.
  const fixed = typeof limit === "function"
    ? checkPolicy("rateLimit", { ...options, limit: burst === 1 ? 2 : 1 })
    : policyOf(limit);
  const counter = createCounter("rateLimit", options, fixed, true);
  if (refundIf && !counter.canRefund) throw optionError("rateLimit", "refundIf needs a store that can refund");

  const withRefill = (name: string, policy: Policy, decided: Eventually<Decision>): Eventually<DecisionWithRefill> =>
    ietf ? whenReady(decided, (decision) => lookAhead(counter, name, policy, decision)) : decided;

  function spend(name: string, policy: Policy, amount: number): Eventually<Verdict> {
    const charge = refundIf && new Charge(name, policy, amount);
    const decided = withRefill(name, policy, counter.decide(name, policy, amount, true, charge));
    if (!charge) return decided;
    const refund = () => whenReady(charge.refund(), (after) => after && withRefill(name, policy, after));
    return whenReady(decided, (decision) => decision.allowed ? { ...decision, refund } : decision);
  }

  function countByPlan(name: string, request: Request, ctx: Context): Eventually<Verdict | undefined> {
    return whenReady(typeof limit === "function" ? limit(request, ctx) : limit, (planned) => {
      if (planned === Infinity) return undefined;
      if (planned === 0) return BLOCKED;
      const policy = typeof limit === "function" ? policyOf(planned) : fixed;
      const charged = typeof cost === "function" ? cost(request, ctx) : cost;
      return whenReady(charged, (amount) => spend(name, policy, amount));
    });
  }

  const count = forCounting((request, ctx) => {
    const name = key(request, ctx);
    if (typeof name === "string" && typeof limit === "number" && typeof cost === "number") {
      return spend(name, fixed, cost);
    }
    return whenReady(name, (name) => countByPlan(name, request, ctx));
  });
  // After an async `skip`, the key is read in a later turn, so `count` needs its own `forCounting` too.
  const countUnlessSkipped = forCounting((request, ctx) =>
    whenReady(skip?.(request, ctx), (skipped) => skipped ? undefined : count(request, ctx))
  );

  return {
    take: skip ? countUnlessSkipped : count,
    peek(name, planned = typeof limit === "number" ? limit : undefined, amount) {
      if (planned === undefined) throw new TypeError("Cannot peek: limit is a function, so give the key's { limit }");
      if (planned === 0 || planned === Infinity) return planned === 0 ? BLOCKED : UNLIMITED;
      return counter.decide(name, policyOf(planned), amount, false);
    },
    reset: (name) => counter.forget(name),
  };
}

/** Finds when the quota next grows: that is when a cost of one more than `remaining` would fit. */
function lookAhead(counter: Counter, name: string, policy: Policy, decision: Decision): Eventually<DecisionWithRefill> {
  const { allowed, remaining, retryAfter, resetAfter } = decision;
  if (remaining >= policy.burst || (!allowed && retryAfter !== Infinity)) return decision;
  if (policy.algorithm === "fixed-window") return { ...decision, moreAfter: resetAfter };
  const next = counter.decide(name, policy, remaining + 1, false);
  return whenReady(next, ({ retryAfter }) => ({ ...decision, moreAfter: retryAfter }));
}
