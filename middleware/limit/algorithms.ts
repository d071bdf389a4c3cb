/**
 * The six algorithms. They multiply where the textbook divides, so that every step is in whole numbers and
 * `retryAfter` is exact. ../store/redis/limit_scripts.ts has the same steps in Lua: change both together.
 */
import { Row } from "./key_table.ts";
import type { Algorithm, Decision, Policy } from "./policy.ts";

/** What is remembered about one key. */
export class Usage extends Row {
  /** When the key last spent. For GCRA, when all its spending will have drained. */
  at = 0;
  count = 0;
  /** The count of the window before `at`'s. */
  previous = 0;
  /** Pairs of time and cost. Those before `logStart` have left the window. Buckets keep troughs here (refunds.ts). */
  log: number[] | undefined = undefined;
  logStart = 0;
}

/** Decides, and records the cost in `usage` if it fits and `spend` is set. */
export type Decide = (usage: Usage, now: number, policy: Policy, cost: number, spend: boolean) => Decision;

// The clock may step back. So algorithms decide at `time`, which never goes back for a key, and count waits from `now`.

const fixedWindow: Decide = (usage, now, { limit, window }, cost, spend) => {
  const time = Math.max(now, usage.at);
  const start = Math.floor(time / window) * window;
  let count = usage.at >= start ? usage.count : 0;
  const allowed = count + cost <= limit;
  if (allowed && spend) {
    usage.at = time;
    usage.count = count += cost;
  }
  const untilNext = start + window - now;
  const retryAfter = allowed ? 0 : cost > limit ? Infinity : untilNext;
  return { allowed, limit, remaining: Math.max(0, limit - count), resetAfter: count > 0 ? untilNext : 0, retryAfter };
};

const slidingWindow: Decide = (usage, now, { limit, window }, cost, spend) => {
  const time = Math.max(now, usage.at);
  const start = Math.floor(time / window) * window;
  const end = start + window;
  let count = usage.at >= start ? usage.count : 0;
  const previous = usage.at >= start ? usage.previous : usage.at >= start - window ? usage.count : 0;
  const carried = Math.ceil(previous * (end - time) / window);
  const allowed = carried + count + cost <= limit;
  let retryAfter = 0;
  if (!allowed) {
    if (cost > limit) retryAfter = Infinity;
    else if (count + cost <= limit) retryAfter = end - Math.floor((limit - count - cost) * window / previous) - now;
    else retryAfter = end + window - Math.floor((limit - cost) * window / count) - now;
  } else if (spend) {
    usage.at = time;
    usage.count = count += cost;
    usage.previous = previous;
  }
  const resetAfter = count > 0 ? end + window - now : previous > 0 ? end - now : 0;
  return { allowed, limit, remaining: Math.max(0, limit - carried - count), resetAfter, retryAfter };
};

const slidingLog: Decide = (usage, now, { limit, window }, cost, spend) => {
  const time = Math.max(now, usage.at);
  const log = dropOlder(usage, time - window);
  const allowed = usage.count + cost <= limit;
  let retryAfter = 0;
  if (cost > limit) {
    retryAfter = Infinity;
  } else if (!allowed) {
    let index = usage.logStart;
    for (let excess = usage.count + cost - limit; excess > log[index + 1]; index += 2) excess -= log[index + 1];
    retryAfter = log[index] + window - now;
  } else if (spend) {
    // A literal has no spare capacity, which counts when most keys come only once.
    if (log.length === 0) usage.log = [time, cost];
    else if (usage.at === time) log[log.length - 1] += cost;
    else log.push(time, cost);
    usage.at = time;
    usage.count += cost;
  }
  const resetAfter = usage.count > 0 ? usage.at + window - now : 0;
  return { allowed, limit, remaining: Math.max(0, limit - usage.count), resetAfter, retryAfter };
};

function dropOlder(usage: Usage, cutoff: number): number[] {
  const log = usage.log ??= [];
  for (; usage.logStart < log.length && log[usage.logStart] <= cutoff; usage.logStart += 2) {
    usage.count -= log[usage.logStart + 1];
  }
  if (usage.logStart > 0 && usage.logStart * 2 >= log.length) {
    log.splice(0, usage.logStart);
    usage.logStart = 0;
  }
  if (log.length === 0) usage.at = 0;
  return log;
}

/** Serves both buckets: the number of tokens missing from a token bucket equals the level of a leaky bucket. */
const bucket: Decide = (usage, now, policy, cost, spend) => {
  const time = Math.max(now, usage.at);
  const level = Math.max(0, usage.count - (time - usage.at) * policy.limit);
  const decision = meter(level, time - now, policy, cost, spend);
  if (decision.allowed && spend) {
    usage.at = time;
    usage.count = level + cost * policy.window;
  }
  return decision;
};

/** Keeps only the theoretical arrival time: `at + count / limit` milliseconds. */
const gcra: Decide = (usage, now, policy, cost, spend) => {
  const { limit, window } = policy;
  const level = gcraLevel(usage, now, policy);
  const decision = meter(level, 0, policy, cost, spend);
  if (decision.allowed && spend) {
    const owed = level + cost * window;
    usage.at = now + Math.floor(owed / limit);
    usage.count = owed - (usage.at - now) * limit;
  }
  return decision;
};

export function gcraLevel(usage: Usage, now: number, { limit }: Policy): number {
  return Math.max(0, (usage.at - now) * limit + Math.min(usage.count, limit - 1));
}

/** Decides for a level that rises by `window` per unit of cost, and, after `lag`, falls by `limit` a millisecond. */
function meter(level: number, lag: number, policy: Policy, cost: number, spend: boolean): Decision {
  const { limit, window, burst } = policy;
  const overflow = level + (cost - burst) * window;
  const allowed = overflow <= 0;
  const after = allowed && spend ? level + cost * window : level;
  const decision = {
    allowed,
    limit,
    remaining: Math.max(0, burst - Math.ceil(after / window)),
    resetAfter: after > 0 ? lag + Math.ceil(after / limit) : 0,
    retryAfter: allowed ? 0 : cost > burst ? Infinity : lag + Math.ceil(overflow / limit),
  };
  return policy.pace ? { ...decision, delay: allowed ? Math.ceil(level / limit) : 0 } : decision;
}

export const ALGORITHMS: Readonly<Record<Algorithm, Decide>> = {
  "sliding-window": slidingWindow,
  "sliding-log": slidingLog,
  "fixed-window": fixedWindow,
  "token-bucket": bucket,
  "leaky-bucket": bucket,
  "gcra": gcra,
};
