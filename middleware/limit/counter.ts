/** What `createLimiter` and `rateLimit` have in common: their options, and counting in memory or in a store. */
import { checkCallbacks, checkCount, checkFlags, optionError, warnIfWorkers } from "../../router/internal/mod.ts";
import { ALGORITHMS, type Decide, Usage } from "./algorithms.ts";
import { KeyTable } from "./key_table.ts";
import { compactKey, nameInStore, STORE_OPTIONS } from "./keys.ts";
import type { OutagePolicy, Receipt, StoredCounts } from "./limit_store.ts";
import type { Decision, Policy } from "./policy.ts";
import { fillReceipt, REFUNDS } from "./refunds.ts";
import { rememberingRefusals } from "./refusal_memory.ts";
import type { LimiterOptions } from "./types.ts";

export const LIMITER_OPTIONS = ["limit", "window", "algorithm", "burst", "pace", "maxKeys", "local", ...STORE_OPTIONS];

/** How long those who are refused in an outage are told to wait. */
const OUTAGE_RETRY = 1000;

const WITH_BURST = ["token-bucket", "leaky-bucket", "gcra"];

export function checkPolicy(owner: string, options: LimiterOptions): Policy {
  const { limit, window, algorithm = "sliding-window", burst = limit, pace = false } = options;
  checkCount(owner, "limit", limit);
  checkCount(owner, "window", window);
  checkCount(owner, "burst", burst);
  if (!Object.hasOwn(ALGORITHMS, algorithm)) {
    throw optionError(owner, `algorithm must be one of ${Object.keys(ALGORITHMS).join(", ")}, not ${algorithm}`);
  }
  if (burst !== limit && !WITH_BURST.includes(algorithm)) {
    throw optionError(owner, `burst is for ${WITH_BURST.join(", ")}, not for ${algorithm}`);
  }
  checkFlags(owner, { pace });
  if (pace && algorithm !== "leaky-bucket") throw optionError(owner, `pace is for leaky-bucket, not for ${algorithm}`);
  return { algorithm, limit, window, burst, pace };
}

/** `rateLimit` also takes a function for `limit`. */
type CounterOptions = Omit<LimiterOptions, "limit"> & { readonly limit: unknown };

export function createCounter(
  owner: string,
  options: CounterOptions,
  policy: Policy,
  remembersRefusals = false,
): Counter {
  const { maxKeys = 200_000, now = () => Date.now(), store, local } = options;
  checkFlags(owner, { local });
  if (local && store) throw optionError(owner, "give one of local and store, not both");
  checkCount(owner, "maxKeys", maxKeys);
  checkCallbacks(owner, { now });
  const name = nameInStore(owner, options, "counts", `${policy.limit}.${policy.burst}.${policy.window}`);
  const memory = countInMemory(ALGORITHMS[policy.algorithm], maxKeys, now);
  if (!store) {
    if (!local) warnOfSeparateCounts(owner, options);
    return memory;
  }
  const counts = store.counts(name, policy);
  return countInStore(remembersRefusals ? rememberingRefusals(counts, now) : counts, store.onOutage, memory);
}

function warnOfSeparateCounts(owner: string, { name, limit, window }: CounterOptions): void {
  const call = `${owner}({ ${typeof limit === "number" ? `limit: ${limit}, ` : ""}window: ${window} })`;
  warnIfWorkers(
    `Each worker counts for the rate limit ${name ? `"${name}"` : call} by itself, so together they allow more: ` +
      "give it a store, or set local: true if that is what you want.",
  );
}

/** One cost, from the decision that spends it to its refund. */
export class Charge implements Receipt {
  at = 0;
  /** The counter that recorded the cost. It is unset if nothing was spent, and after a refund. */
  counter: Counter | undefined = undefined;
  readonly key: string;
  readonly policy: Policy;
  readonly cost: number;

  constructor(key: string, policy: Policy, cost: number) {
    this.key = key;
    this.policy = policy;
    this.cost = cost;
  }

  /** Refunds the cost and returns the key's new quota, or `undefined` if nothing was refunded. It works only once. */
  refund(): Decision | undefined | Promise<Decision | undefined> {
    const { counter } = this;
    this.counter = undefined;
    return counter?.refund(this);
  }
}

export interface Counter {
  readonly canRefund: boolean;
  decide(key: string, policy: Policy, cost: number, spend: boolean, charge?: Charge): Decision | Promise<Decision>;
  refund(charge: Charge): Decision | undefined | Promise<Decision | undefined>;
  forget(key: string): void | Promise<void>;
}

function countInMemory(decide: Decide, maxKeys: number, clock: () => number): Counter {
  const table = new KeyTable<Usage>(maxKeys);
  return {
    canRefund: true,
    decide(key, policy, cost, spend, charge) {
      checkCost(cost);
      key = compactKey(key);
      spend &&= cost > 0;
      const now = Math.floor(clock());
      const known = table.get(key, now);
      const usage = known ?? new Usage();
      const decision = decide(usage, now, policy, cost, spend);
      if (spend && decision.allowed) {
        usage.expires = now + decision.resetAfter;
        if (!known) table.add(key, usage);
        if (charge) {
          fillReceipt(charge, usage, now, policy, cost);
          charge.counter = this;
        }
      }
      return decision;
    },
    refund(charge) {
      const [{ policy, cost }, now] = [charge, Math.floor(clock())];
      const usage = table.get(compactKey(charge.key), now) ?? new Usage();
      REFUNDS[policy.algorithm](usage, now, policy, cost, charge);
      const decision = decide(usage, now, policy, 0, false);
      usage.expires = now + decision.resetAfter;
      return decision;
    },
    forget: (key) => table.delete(compactKey(key)),
  };
}

function countInStore(counts: StoredCounts, onOutage: OutagePolicy, fallback: Counter): Counter {
  return {
    canRefund: counts.refund !== undefined,
    async decide(key, policy, cost, spend, charge) {
      checkCost(cost);
      const decision = await counts.decide(compactKey(key), policy, cost, spend && cost > 0, charge);
      if (charge && decision?.allowed && cost > 0) charge.counter = this;
      if (decision) return decision;
      if (onOutage === "local") return fallback.decide(key, policy, cost, spend, charge);
      const { limit, burst } = policy;
      return onOutage === "allow"
        ? { allowed: true, limit, remaining: burst, resetAfter: 0, retryAfter: 0 }
        : { allowed: false, limit, remaining: 0, resetAfter: OUTAGE_RETRY, retryAfter: OUTAGE_RETRY };
    },
    refund: (charge) => counts.refund!(compactKey(charge.key), charge.policy, charge.cost, charge),
    async forget(key) {
      fallback.forget(key);
      await counts.forget(compactKey(key));
    },
  };
}

function checkCost(cost: number): void {
  if (!Number.isSafeInteger(cost) || cost < 0) {
    throw new RangeError(`Cannot take a cost of ${String(cost)}: it must be a whole number of at least 0`);
  }
}
