/** ../records/idempotency.ts in Lua, on one hash for each key. */
import type { IdempotencyStore } from "../../idempotency/idempotency_store.ts";
import type { Link } from "./link.ts";
import { Script } from "./script.ts";

const SWAP = new Script(`
local found = redis.call('HMGET', key, 'text', 'at')
local text = found[1] or ''
if text == ARGV[1] and ARGV[2] == '' then redis.call('DEL', key)
elseif text == ARGV[1] then
  redis.call('HSET', key, 'text', ARGV[2], 'at', now)
  redis.call('PEXPIRE', key, ARGV[3])
end
return {text, now - (found[2] or now)}`);

export function idempotencyOn(link: Link, prefix: string): IdempotencyStore {
  return {
    async swapRecord(key, expected, text, ttl) {
      const reply = await link.run<unknown[]>(SWAP, prefix + key, expected, text, ttl);
      return reply && { text: String(reply[0]), age: Number(reply[1]) };
    },
  };
}
