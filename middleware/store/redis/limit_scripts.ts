/** ../../limit/algorithms.ts in Lua: change both together. */
import type { Algorithm, Decision, Policy } from "../../limit/policy.ts";
import { Script } from "./script.ts";

export const TWO_NUMBERS = `
local at, count = string.match(redis.call('GET', key) or '0 0', '(%d+) (%d+)')
at, count = at + 0, count + 0`;

const fixedWindow = `${TWO_NUMBERS}
local time = math.max(now, at)
local start = time - time % window
local wait = start + window - now
if at < start then count = 0 end
if cost > limit then retry = -1
elseif count + cost > limit then retry = wait
elseif spend then
  count = count + cost
  local state = string.format('%d %d', time, count)
  if at >= start then redis.call('SET', key, state, 'KEEPTTL') else redis.call('SET', key, state, 'PX', wait) end
end
remaining, reset = limit - count, count > 0 and wait or 0`;

const slidingWindow = `
local at, count, previous = string.match(redis.call('GET', key) or '0 0 0', '(%d+) (%d+) (%d+)')
at, count, previous = at + 0, count + 0, previous + 0
local time = math.max(now, at)
local start = time - time % window
local stop = start + window
if at < start then previous, count = at >= start - window and count or 0, 0 end
local carried = math.ceil(previous * (stop - time) / window)
if cost > limit then retry = -1
elseif count + cost > limit then retry = stop + window - math.floor((limit - cost) * window / count) - now
elseif carried + count + cost > limit then retry = stop - math.floor((limit - count - cost) * window / previous) - now
elseif spend then
  count = count + cost
  local state = string.format('%d %d %d', time, count, previous)
  if at >= start then redis.call('SET', key, state, 'KEEPTTL')
  else redis.call('SET', key, state, 'PX', stop + window - now) end
end
remaining, reset = limit - carried - count, count > 0 and stop + window - now or previous > 0 and stop - now or 0`;

// Each entry has the running total before and after it, so the two ends of the list give its sum.
const slidingLog = `
local function entry(index)
  local at, before, after = string.match(redis.call('LINDEX', key, index) or '0 0 0', '(%d+) (%d+) (%d+)')
  return at + 0, before + 0, after + 0
end
local at, beforeLast, total = entry('-1')
local time = math.max(now, at)
local oldest, base, through = 0, 0, 0
if at > time - window then
  oldest, base, through = entry('0')
  while oldest <= time - window do
    redis.call('LPOP', key)
    oldest, base, through = entry('0')
  end
elseif at > 0 then
  redis.call('DEL', key)
  at, total = 0, 0
end
local count = total - base
if cost > limit then retry = -1
elseif count + cost > limit then
  local index, _ = 0
  while through - base < count + cost - limit do
    index = index + 1
    oldest, _, through = entry(index)
  end
  retry = oldest + window - now
elseif spend then
  if at == time then redis.call('LSET', key, '-1', string.format('%d %d %d', time, beforeLast, total + cost))
  else
    redis.call('RPUSH', key, string.format('%d %d %d', time, total, total + cost))
    redis.call('PEXPIRE', key, string.format('%d', time + window - now))
  end
  at, count = time, count + cost
end
remaining, reset = limit - count, count > 0 and at + window - now or 0`;

/**
 * The Lua form of `meter`. It stores the two numbers that the expression `state` gives. With a huge window a level can
 * pass 2^63, which neither `%d` nor an expiry can hold.
 */
function meter(state: string): string {
  return `
local function drained(amount) return math.min(math.ceil(amount / limit), 2 ^ 62) end
local overflow = level + (cost - burst) * window
if cost > burst then retry = -1
elseif overflow > 0 then retry = lag + drained(overflow)
else
  if pace then delay = drained(level) end
  if spend then
    level = level + cost * window
    redis.call('SET', key, string.format('%.0f %.0f', ${state}), 'PX', string.format('%d', lag + drained(level)))
  end
end
remaining, reset = burst - math.ceil(level / window), level > 0 and lag + drained(level) or 0`;
}

const bucket = `${TWO_NUMBERS}
local time = math.max(now, at)
local level, lag = math.max(0, count - (time - at) * limit), time - now
${meter("time, level")}`;

const gcra = `${TWO_NUMBERS}
local level, lag = math.max(0, (at - now) * limit + math.min(count, limit - 1)), 0
${meter("now + math.floor(level / limit), math.fmod(level, limit)")}`;

export const STEPS: Readonly<Record<Algorithm, string>> = {
  "sliding-window": slidingWindow,
  "sliding-log": slidingLog,
  "fixed-window": fixedWindow,
  "token-bucket": bucket,
  "leaky-bucket": bucket,
  "gcra": gcra,
};

/** The usual policy is written into the script, since each argument and reply part slows both Redis and the client. */
export function limitScript({ algorithm, limit, window, burst, pace }: Policy, steps = STEPS[algorithm]): Script {
  return new Script(`
local limit, window, burst, pace, cost, spend = ${limit}, ${window}, ${burst}, ${pace}, 1, true
if ARGV[1] then limit, burst, cost, spend = ARGV[1] + 0, ARGV[2] + 0, ARGV[3] + 0, ARGV[4] == '1' end
local retry, delay, receipt, remaining, reset = 0, 0, ''
${steps}
if ARGV[5] then
  local told, info = pcall(redis.call, 'INFO', 'memory')
  local policy = told and info:find('\\nmaxmemory:[1-9]') and info:match('maxmemory_policy:([%w-]+)')
  if policy and policy ~= 'noeviction' then
    return string.format('%d %d %d %d %s', remaining, reset, retry, delay, policy) .. receipt
  end
end
if retry == 0 and delay == 0 then return string.format('%d %d', remaining, reset) .. receipt end
return string.format('%d %d %d %d', remaining, reset, retry, delay) .. receipt`);
}

/** The reply has `remaining` and `resetAfter`, then `retryAfter` (-1 for never) and `delay` unless both are 0. */
export function readDecision(reply: unknown, limit: number, pace: boolean): Decision {
  const parts = String(reply).split(" ");
  const remaining = Math.max(0, +parts[0]);
  const resetAfter = +parts[1];
  const wait = parts.length > 2 ? +parts[2] : 0;
  const decision = { allowed: wait === 0, limit, remaining, resetAfter, retryAfter: wait < 0 ? Infinity : wait };
  return pace ? { ...decision, delay: +(parts[3] ?? 0) } : decision;
}

/** With a fifth argument, the reply ends in Redis's eviction policy, if that can drop keys and `INFO` is allowed. */
export function readEvictionPolicy(reply: unknown): string | undefined {
  return String(reply).split(" ")[4];
}

export const FORGET = new Script(
  `
return {redis.call('DEL', key)}`,
  { addsNothing: true },
);
