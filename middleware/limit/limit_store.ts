/** What limiters and throttles ask of a store. */
import type { Decision, Policy } from "./policy.ts";

/** What to do while a store is out of reach: work from this process's memory, let all through, or refuse all. */
export type OutagePolicy = "local" | "allow" | "deny";

/** Where limiters share their counts. */
export interface LimitStore {
  /** What applies in an outage. */
  readonly onOutage: OutagePolicy;
  /** The counts of one limiter. A single decision's policy may differ from `usual` in `limit` and `burst`. */
  counts(name: string, usual: Policy): StoredCounts;
}

/** What a refund needs to know about the decision that spent the cost. */
export interface Receipt {
  /** The time under which the cost was recorded, by the store's clock. */
  at: number;
}

/** One limiter's part of a store. */
export interface StoredCounts {
  /** Makes one atomic decision, or gives `undefined` in an outage. If it spends, it fills in `receipt`. */
  decide(key: string, policy: Policy, cost: number, spend: boolean, receipt?: Receipt): Promise<Decision | undefined>;
  /** Refunds a cost, and returns the key's new quota. Psi's own stores always have this method. */
  refund?(key: string, policy: Policy, cost: number, receipt: Receipt): Promise<Decision | undefined>;
  /** Drops a key's count. */
  forget(key: string): Promise<void>;
}

/** Where throttles share their slots. */
export interface SlotStore {
  /** What applies in an outage. */
  readonly onOutage: OutagePolicy;
  /** The slots of one throttle. Psi's own stores always have it. */
  slots?(name: string): SlotLeases;
}

/** One throttle's part of a store. A lease lasts `lease` milliseconds. None of these may reject. */
export interface SlotLeases {
  /** Takes a lease unless there are `limit` already, atomically. Gives `undefined` in an outage. */
  acquire(key: string, token: string, limit: number, lease: number): Promise<boolean | undefined>;
  /** Extends these leases, and recreates any that the store has lost. */
  renew(key: string, tokens: readonly string[], lease: number): Promise<void>;
  /** Ends a lease. */
  release(key: string, token: string): Promise<void>;
}
