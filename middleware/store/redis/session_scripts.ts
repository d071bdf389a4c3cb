/** A session's record is a hash. Each reply is a list, so that "no record" differs from an outage. */
import { FLASH, MAX_SIZE, VALUE } from "../../session/records.ts";
import { Script } from "./script.ts";

export const READ_RECORD = new Script(
  `
return redis.call('HGETALL', key)`,
  { addsNothing: true },
);

/**
 * The arguments are whether the record must exist, the ttl, and pairs of name and text. An empty text, which is never
 * valid JSON, removes a field. If `overflowOf` would refuse the change, the script writes nothing, and the reply's
 * second item is the size that the session would have had.
 */
const WRITE = `
if (redis.call('PTTL', key) ~= -2) ~= (ARGV[1] == '1') then return {0} end
if ARGV[1] == '1' then
  local sizes, size = {}, 0
  local function count(fields, from)
    for at = from, #fields, 2 do
      local name, text = fields[at], fields[at + 1]
      if name:find('^${VALUE}') or name:find('^${FLASH}') then
        local bytes = text == '' and 0 or #name + #text
        sizes[name], size = bytes, size + bytes - (sizes[name] or 0)
      end
    end
    return size
  end
  local before = count(redis.call('HGETALL', key), 1)
  if count(ARGV, 3) > math.max(before, ${MAX_SIZE}) then return {0, size} end
end
for at = 3, #ARGV, 2 do
  if ARGV[at + 1] ~= '' then redis.call('HSET', key, ARGV[at], ARGV[at + 1]) end
end
for at = 3, #ARGV, 2 do
  if ARGV[at + 1] == '' then redis.call('HDEL', key, ARGV[at]) end
end
redis.call('PEXPIRE', key, ARGV[2])
return {1}`;

export const WRITE_RECORD = new Script(WRITE);

/** The same, for a change that only removes fields. */
export const TRIM_RECORD = new Script(WRITE, { addsNothing: true });

export const DELETE_RECORD = new Script(
  `
return {redis.call('DEL', key)}`,
  { addsNothing: true },
);
