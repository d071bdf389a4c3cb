import { checkFlags, checkOptions, optionError, whenReady } from "../../router/internal/mod.ts";
import { Charge, checkPolicy, createCounter, LIMITER_OPTIONS } from "./counter.ts";
import type { LimitStore } from "./limit_store.ts";
import type { Decision } from "./policy.ts";
import type { Limiter, LimiterOptions, SharedLimiter } from "./types.ts";

/**
 * Makes a rate limiter for anything that has a key. In memory it answers synchronously.
 *
 * @example
 * ```ts
 * import { createLimiter } from "@psijs/psi/limit";
 *
 * const mails = createLimiter({ limit: 1, window: 60_000, algorithm: "sliding-log" });
 * console.log(mails.take("ada").allowed, mails.take("ada").allowed); // true false
 * ```
 */
export function createLimiter(options: LimiterOptions & { readonly store?: undefined }): Limiter;
/** Makes a rate limiter whose counts are in a store, and so are shared between processes. Its answers are promises. */
export function createLimiter(options: LimiterOptions & { readonly store: LimitStore }): SharedLimiter;
/** Makes a rate limiter with a store that may be absent. `await` its answers. */
export function createLimiter(options: LimiterOptions): Limiter | SharedLimiter;
export function createLimiter(options: LimiterOptions): Record<keyof Limiter, (first: never) => unknown> {
  checkOptions("createLimiter", options, [...LIMITER_OPTIONS, "refundable"]);
  const policy = checkPolicy("createLimiter", options);
  const counter = createCounter("createLimiter", options, policy);
  const { refundable } = options;
  checkFlags("createLimiter", { refundable });
  if (refundable && !counter.canRefund) throw optionError("createLimiter", "refundable needs a store that can refund");
  const charges = new WeakMap<Decision, Charge>();

  function takeRefundable(key: string, cost = 1) {
    const charge = new Charge(key, policy, cost);
    return whenReady(
      counter.decide(key, policy, cost, true, charge),
      (decision) => (charges.set(decision, charge), decision),
    );
  }

  return {
    take: refundable ? takeRefundable : (key: string, cost = 1) => counter.decide(key, policy, cost, true),
    peek: (key: string, cost = 1) => counter.decide(key, policy, cost, false),
    refund(decision: Decision) {
      if (!refundable) throw new TypeError("Cannot refund: give createLimiter refundable: true");
      if (typeof decision?.allowed !== "boolean") {
        throw new TypeError("Cannot refund: give the decision that take gave");
      }
      const refunding = charges.get(decision)?.refund();
      return options.store && Promise.resolve(refunding).then(() => {});
    },
    reset: (key: string) => counter.forget(key),
  };
}
