/** ../../limit/refunds.ts in Lua: change both together. A refund keeps the key's expiry, which at worst is too late. */
import type { Algorithm, Policy } from "../../limit/policy.ts";
import { MAX_TROUGHS } from "../../limit/refunds.ts";
import { limitScript, STEPS, TWO_NUMBERS } from "./limit_scripts.ts";
import { Script } from "./script.ts";

const windows = `
local at, count, previous = string.match(redis.call('GET', key) or '', '(%d+) (%d+) ?(%d*)')
if at then
  local windowsSince = math.floor(at / window) - math.floor(spentAt / window)
  if windowsSince == 0 then count = string.format('%d', math.max(0, count - given))
  elseif windowsSince == 1 and previous ~= '' then previous = string.format('%d', math.max(0, previous - given)) end
  redis.call('SET', key, at .. ' ' .. count .. (previous ~= '' and ' ' or '') .. previous, 'KEEPTTL')
end`;

// The running totals of the later entries fall by the same amount.
const slidingLog = `
local later = {}
while true do
  local at, before, after = string.match(redis.call('LINDEX', key, -1 - #later) or '0 0 0', '(%d+) (%d+) (%d+)')
  if at + 0 < spentAt or at == '0' then break end
  if at + 0 == spentAt then
    given = math.min(given, after - before)
    for index, one in ipairs(later) do
      redis.call('LSET', key, -index, string.format('%d %d %d', one[1], one[2] - given, one[3] - given))
    end
    local left = after - given > before + 0 and string.format('%d %d %d', at, before, after - given)
    redis.call('LSET', key, -1 - #later, left or '')
    if not left then redis.call('LREM', key, -1, '') end
    break
  end
  later[#later + 1] = {at, before, after}
end`;

/** A bucket's troughs follow its two numbers, newest first. */
const TROUGHS = `
local troughs = {}
for at, low in string.gmatch(string.match(redis.call('GET', key) or '0 0', '%d+ %d+(.*)'), '(%d+) (%d+)') do
  troughs[#troughs + 1] = {at + 0, low + 0}
end
local function save(state)
  for index = 1, math.min(#troughs, ${MAX_TROUGHS}) do state = state .. string.format(' %d %.0f', unpack(troughs[index])) end
  redis.call('SET', key, state, 'KEEPTTL')
end`;

/** Lowers `level`, and stores the two numbers that `state` gives. */
function drain(state: string): string {
  return `${TROUGHS}
local amount = given * window
for index = #troughs, 1, -1 do
  if troughs[index][1] > spentAt then
    amount = math.min(amount, troughs[index][2])
    troughs[index][2] = troughs[index][2] - amount
  end
end
level = level - amount
if level > 0 then save(string.format('%.0f %.0f', ${state})) else redis.call('DEL', key) end`;
}

const bucket = `${TWO_NUMBERS}
local time = math.max(now, at)
local level = count - (time - at) * limit
${drain("time, level")}`;

const gcra = `${TWO_NUMBERS}
local level = (at - now) * limit + math.min(count, limit - 1)
${drain("now + math.floor(level / limit), math.fmod(level, limit)")}`;

const REFUNDS: Readonly<Record<Algorithm, string>> = {
  "sliding-window": windows,
  "sliding-log": slidingLog,
  "fixed-window": windows,
  "token-bucket": bucket,
  "leaky-bucket": bucket,
  "gcra": gcra,
};

const NOTE_TROUGH = `
local last = troughs[1] and troughs[1][1] or 0
local time = math.max(now, last)
if spend and retry == 0 then
  local low = level - cost * window
  if time > last then
    while troughs[1] and troughs[1][2] >= low do table.remove(troughs, 1) end
    table.insert(troughs, 1, {time, low})
  end
  save(redis.call('GET', key))
end`;

/** A decision whose reply ends in ";" and the time of its receipt. */
export function receiptScript(policy: Policy): Script {
  const steps = STEPS[policy.algorithm];
  const isBucket = [bucket, gcra].includes(REFUNDS[policy.algorithm]);
  return limitScript(
    policy,
    `${isBucket ? TROUGHS + steps + NOTE_TROUGH : steps}\nreceipt = string.format(';%d', time)`,
  );
}

/** Takes the limit, the burst, the cost and the receipt. Replies like a decision, with the key's new quota. */
export function refundScript({ algorithm, window }: Policy): Script {
  return new Script(`
local limit, window, burst, pace, cost, spend = ARGV[1] + 0, ${window}, ARGV[2] + 0, false, 0, false
local given, spentAt = ARGV[3] + 0, ARGV[4] + 0
do ${REFUNDS[algorithm]}
end
local retry, delay, remaining, reset = 0, 0
${STEPS[algorithm]}
return string.format('%d %d', remaining, reset)`);
}
