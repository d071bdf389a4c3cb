/** ../../cache/gate_states.ts in Lua: change both together. */
import { LINGER } from "../../cache/gate_states.ts";
import { Script } from "./script.ts";

const STATE = `
local fields = redis.call('HMGET', key, 'leader', 'lease', 'opened', 'open_until', 'level', 'at')
local leader = fields[1]
local function number(index) return tonumber(fields[index]) or 0 end
local lease, opened, openUntil, level, at = number(2), number(3), number(4), number(5), number(6)`;

/** Replies with the action and the ticket. */
export const APPROACH = new Script(`${STATE}
local token, ticket, burst, interval, timeout = ARGV[1], ARGV[2] + 0, ARGV[3] + 0, ARGV[4] + 0, ARGV[5] + 0
if lease > now + timeout then redis.call('HSET', key, 'lease', now + timeout) end
if openUntil > now + ARGV[6] then
  openUntil = now + ARGV[6]
  redis.call('HSET', key, 'open_until', openUntil)
end
if now < openUntil or (ticket >= 0 and opened > ticket) then return {'pass', opened} end
if now < lease then return {'wait', opened} end
if not leader and ticket < 0 then
  local time = math.max(now, at)
  level = math.max(0, level - (time - at) * burst) + interval
  if level <= burst * interval then
    redis.call('HSET', key, 'level', level, 'at', time)
    redis.call('PEXPIRE', key, time - now + interval + ${LINGER})
    return {'pass', opened}
  end
end
redis.call('HSET', key, 'leader', token, 'lease', now + timeout)
redis.call('PEXPIRE', key, timeout + interval + ${LINGER})
return {'lead', opened}`);

export const CONCLUDE = new Script(`${STATE}
local token, succeeded, cooldown = ARGV[1], ARGV[2] == '1', ARGV[3] + 0
if leader and succeeded then
  redis.call('HSET', key, 'opened', math.max(now, opened + 1), 'open_until', now + cooldown)
  redis.call('HDEL', key, 'leader', 'lease', 'level')
  redis.call('PEXPIRE', key, cooldown + ${LINGER})
elseif leader == token then
  redis.call('HDEL', key, 'lease')
end
return {1}`);
