/**
 * ../limit/algorithms.ts in Lua: change both together. Each script replies with `remaining`, `resetAfter`,
 * `retryAfter` (0 if allowed, -1 for never) and, for a bucket, the delay.
 */
import type { Algorithm } from "../limit/types.ts";
import { Script } from "./script.ts";

const ARGUMENTS = `
local limit, window, burst, cost, spend = ARGV[1] + 0, ARGV[2] + 0, ARGV[3] + 0, ARGV[4] + 0, ARGV[5] == '1'
local retry = 0`;

const TWO_NUMBERS = `${ARGUMENTS}
local at, count = string.match(redis.call('GET', key) or '0 0', '(%d+) (%d+)')
at, count = at + 0, count + 0`;

const fixedWindow = new Script(`${TWO_NUMBERS}
local time = math.max(now, at)
local start = time - time % window
local wait = start + window - now
if at < start then count = 0 end
if cost > limit then retry = -1
elseif count + cost > limit then retry = wait
elseif spend then
  count = count + cost
  redis.call('SET', key, string.format('%d %d', time, count), 'PX', string.format('%d', wait))
end
return {math.max(0, limit - count), count > 0 and wait or 0, retry}`);

const slidingWindow = new Script(`${ARGUMENTS}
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
  redis.call('SET', key, state, 'PX', string.format('%d', stop + window - now))
end
local reset = count > 0 and stop + window - now or previous > 0 and stop - now or 0
return {math.max(0, limit - carried - count), reset, retry}`);

// Each entry has the running total before and after it, so the two ends of the list give its sum.
const slidingLog = new Script(`${ARGUMENTS}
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
return {math.max(0, limit - count), count > 0 and at + window - now or 0, retry}`);

/** Judges `level` and `lag`, and stores the two numbers that `state` gives. */
function meter(state: string): string {
  return `
local overflow, delay = level + (cost - burst) * window, 0
if cost > burst then retry = -1
elseif overflow > 0 then retry = lag + math.ceil(overflow / limit)
else
  delay = math.ceil(level / limit)
  if spend then
    level = level + cost * window
    redis.call('SET', key, string.format('%d %d', ${state}), 'PX', string.format('%d', lag + math.ceil(level / limit)))
  end
end
local reset = level > 0 and lag + math.ceil(level / limit) or 0
return {math.max(0, burst - math.ceil(level / window)), reset, retry, delay}`;
}

const bucket = new Script(`${TWO_NUMBERS}
local time = math.max(now, at)
local level, lag = math.max(0, count - (time - at) * limit), time - now
${meter("time, level")}`);

const gcra = new Script(`${TWO_NUMBERS}
local level, lag = math.max(0, (at - now) * limit + math.min(count, limit - 1)), 0
${meter("now + math.floor(level / limit), level % limit")}`);

export const LIMIT_SCRIPTS: Readonly<Record<Algorithm, Script>> = {
  "sliding-window": slidingWindow,
  "sliding-log": slidingLog,
  "fixed-window": fixedWindow,
  "token-bucket": bucket,
  "leaky-bucket": bucket,
  "gcra": gcra,
};

export const FORGET = new Script(`
return {redis.call('DEL', key)}`);
