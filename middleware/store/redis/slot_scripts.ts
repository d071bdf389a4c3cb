/** One sorted set holds the leases of a throttle's key: each token, by the time at which it runs out. */
import { Script } from "./script.ts";

/**
 * After the clock has stepped back, leases that end too late are replaced by placeholders of the usual length. Reading
 * their tokens would take a command that users' ACLs do not allow. A live holder's next renewal restores its own lease.
 */
export const ACQUIRE_SLOT = new Script(`
redis.call('ZREMRANGEBYSCORE', key, '-inf', now)
for index = 1, redis.call('ZREMRANGEBYSCORE', key, now + ARGV[3] + 1, '+inf') do
  redis.call('ZADD', key, now + ARGV[3], ARGV[1] .. ':' .. index)
  redis.call('PEXPIRE', key, ARGV[3])
end
if redis.call('ZCARD', key) >= ARGV[2] + 0 then return {0} end
redis.call('ZADD', key, now + ARGV[3], ARGV[1])
redis.call('PEXPIRE', key, ARGV[3])
return {1}`);

export const RENEW_SLOTS = new Script(`
for index = 2, #ARGV do redis.call('ZADD', key, now + ARGV[1], ARGV[index]) end
redis.call('PEXPIRE', key, ARGV[1])
return {1}`);

export const RELEASE_SLOT = new Script(
  `
return {redis.call('ZREM', key, ARGV[1])}`,
  { addsNothing: true },
);
