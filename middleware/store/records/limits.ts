/** A limiter's counts as records, decided by the same algorithms as in memory. */
import { ALGORITHMS, Usage } from "../../limit/algorithms.ts";
import type { Decision, Policy } from "../../limit/policy.ts";
import type { Receipt, StoredCounts } from "../../limit/limit_store.ts";
import { fillReceipt, REFUNDS } from "../../limit/refunds.ts";
import { DELETION, type Outcome, type Records, type Step } from "./records.ts";

type Counts = [at: number, count: number, previous: number, log?: number[]];

export function countsIn(records: Records, name: string, { algorithm, window }: Policy): StoredCounts {
  const prefix = `limit:${name}:${algorithm}:${window}:`;
  return {
    async decide(key, policy, cost, spend, receipt) {
      const step = decisionStep(policy, cost, spend, receipt);
      return (await (spend ? records.update(prefix + key, step) : records.read(prefix + key, step)))?.result;
    },
    async refund(key, policy, cost, receipt) {
      return (await records.update(prefix + key, refundStep(policy, cost, receipt)))?.result;
    },
    async forget(key) {
      await records.update(prefix + key, () => ({ result: undefined, write: DELETION }));
    },
  };
}

function decisionStep(policy: Policy, cost: number, spend: boolean, receipt?: Receipt): Step<Counts, Decision> {
  return (counts, now) => {
    const usage = usageOf(counts);
    const result = ALGORITHMS[policy.algorithm](usage, now, policy, cost, spend);
    if (!spend || !result.allowed) return { result };
    if (receipt) fillReceipt(receipt, usage, now, policy, cost);
    return written(usage, now, result, cost);
  };
}

function refundStep(policy: Policy, cost: number, receipt: Receipt): Step<Counts, Decision> {
  return (counts, now) => {
    const usage = usageOf(counts);
    REFUNDS[policy.algorithm](usage, now, policy, cost, receipt);
    const result = ALGORITHMS[policy.algorithm](usage, now, policy, 0, false);
    return result.resetAfter > 0 ? written(usage, now, result, cost) : { result, write: DELETION };
  };
}

function usageOf(counts: Counts | undefined): Usage {
  const usage = new Usage();
  if (counts) [usage.at, usage.count, usage.previous, usage.log] = counts;
  return usage;
}

function written(usage: Usage, now: number, result: Decision, cost: number): Outcome<Counts, Decision> {
  const value: Counts = [usage.at, usage.count, usage.previous];
  if (usage.log) value.push(usage.log.slice(usage.logStart));
  // A key that cannot afford the same cost again is locked out, so its record must not be evicted.
  const retention = result.remaining < cost ? "vital" : "transient";
  return { result, write: { value, expires: now + result.resetAfter, retention } };
}
