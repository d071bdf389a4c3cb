/** Takes a cost out of a key's usage again. ../store/redis/refund_scripts.ts has the same steps in Lua. */
import { gcraLevel, type Usage } from "./algorithms.ts";
import type { Receipt } from "./limit_store.ts";
import type { Algorithm, Policy } from "./policy.ts";

type Refund = (usage: Usage, now: number, policy: Policy, cost: number, receipt: Receipt) => void;

/**
 * How many troughs a key keeps. A trough is a bucket's level just before a spend. A refund is exact while no more than
 * this many later spends have raised the level.
 */
export const MAX_TROUGHS = 64;

/**
 * Call it straight after the decision that spent. For a bucket it also records a trough. Without this cost, the bucket
 * might have run empty at a later trough, so a refund must not exceed the level of any later trough.
 */
export function fillReceipt(receipt: Receipt, usage: Usage, now: number, policy: Policy, cost: number): void {
  receipt.at = usage.at;
  if (REFUNDS[policy.algorithm] !== bucket && policy.algorithm !== "gcra") return;
  const troughs = usage.log ??= [];
  const last = troughs.at(-2) ?? 0;
  receipt.at = Math.max(now, last);
  if (receipt.at === last) return;
  const level = (policy.algorithm === "gcra" ? gcraLevel(usage, now, policy) : usage.count) - cost * policy.window;
  while (troughs.at(-1)! >= level) troughs.length -= 2;
  if (troughs.push(receipt.at, level) > 2 * MAX_TROUGHS) troughs.splice(0, 2);
}

const windows: Refund = (usage, _now, { window }, cost, { at }) => {
  const windowsSince = Math.floor(usage.at / window) - Math.floor(at / window);
  if (windowsSince === 0) usage.count = Math.max(0, usage.count - cost);
  else if (windowsSince === 1) usage.previous = Math.max(0, usage.previous - cost);
};

const slidingLog: Refund = (usage, _now, _policy, cost, { at }) => {
  const log = usage.log ?? [];
  let index = log.length - 2;
  while (index >= usage.logStart && log[index] > at) index -= 2;
  if (index < usage.logStart || log[index] !== at) return;
  const given = Math.min(cost, log[index + 1]);
  usage.count -= given;
  if ((log[index + 1] -= given) === 0) log.splice(index, 2);
  usage.at = log.length > usage.logStart ? log[log.length - 2] : 0;
};

const bucket: Refund = (usage, now, policy, cost, receipt) => {
  const time = Math.max(now, usage.at);
  const level = usage.count - (time - usage.at) * policy.limit;
  usage.count = Math.max(0, level - lowerTroughs(usage, cost * policy.window, receipt));
  usage.at = time;
};

const gcra: Refund = (usage, now, policy, cost, receipt) => {
  const owed = Math.max(0, gcraLevel(usage, now, policy) - lowerTroughs(usage, cost * policy.window, receipt));
  usage.at = now + Math.floor(owed / policy.limit);
  usage.count = owed % policy.limit;
};

/** Lowers each trough after the receipt by `amount`, capped at that trough's level. Returns the capped amount. */
function lowerTroughs({ log: troughs = [] }: Usage, amount: number, { at }: Receipt): number {
  for (let index = 0; index < troughs.length; index += 2) {
    if (troughs[index] > at) troughs[index + 1] -= amount = Math.min(amount, troughs[index + 1]);
  }
  return amount;
}

export const REFUNDS: Readonly<Record<Algorithm, Refund>> = {
  "sliding-window": windows,
  "sliding-log": slidingLog,
  "fixed-window": windows,
  "token-bucket": bucket,
  "leaky-bucket": bucket,
  "gcra": gcra,
};
