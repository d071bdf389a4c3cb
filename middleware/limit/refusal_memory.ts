/** Shields a store from a flood: a refusal is cached for its `retryAfter`, or for a second if that is shorter. */
import type { StoredCounts } from "./limit_store.ts";
import { KeyTable, Row } from "./key_table.ts";
import type { Decision } from "./policy.ts";

const MAX_MEMORY = 1000;
const MAX_REFUSALS = 10_000;

class Refusal extends Row {
  /** When the store was asked, and until when the refusal is reused. */
  at = 0;
  until = 0;
  decision!: Decision;
  /** The limit and the cost that were refused. */
  terms = "";
}

export function rememberingRefusals(counts: StoredCounts, now: () => number): StoredCounts {
  const refusals = new KeyTable<Refusal>(MAX_REFUSALS);
  return {
    decide(key, policy, cost, spend, receipt) {
      const at = Math.floor(now());
      const known = refusals.get(key, at);
      const terms = `${policy.limit} ${cost}`;
      if (known?.terms === terms && at >= known.at) {
        if (at < known.until) return Promise.resolve(aged(known.decision, at - known.at));
        // This request asks the store again. Meanwhile, the others keep getting the cached refusal.
        known.until = at + MAX_MEMORY;
      }
      return counts.decide(key, policy, cost, spend, receipt).then((decision) => {
        refusals.delete(key);
        if (decision && !decision.allowed) {
          const expires = at + Math.min(decision.retryAfter, 2 * MAX_MEMORY);
          refusals.add(key, Object.assign(new Refusal(), { at, until: at + MAX_MEMORY, expires, decision, terms }));
        }
        return decision;
      });
    },
    refund: counts.refund && ((key, ...rest) => counts.refund!(key, ...rest).finally(() => refusals.delete(key))),
    forget(key) {
      refusals.delete(key);
      return counts.forget(key);
    },
  };
}

function aged(decision: Decision, by: number): Decision {
  return { ...decision, retryAfter: decision.retryAfter - by, resetAfter: Math.max(0, decision.resetAfter - by) };
}
