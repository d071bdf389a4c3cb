/** A session's record is a hash. Each reply is a list, so that "no record" differs from an outage. */
import { Script } from "./script.ts";

export const READ_RECORD = new Script(
  `
return redis.call('HGETALL', key)`,
  { addsNothing: true },
);

/** Takes whether the record must exist, the ttl, and pairs of name and text. No JSON text is "", which removes a field. */
const WRITE = `
if (redis.call('PTTL', key) ~= -2) ~= (ARGV[1] == '1') then return {0} end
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
