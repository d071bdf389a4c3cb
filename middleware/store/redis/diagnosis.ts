/** What Redis's errors and settings mean for the store, in words that an operator can act on. */
import type { Fault } from "../common/outage.ts";

export interface RedisFault extends Fault {
  /** Whether reads go on working, in which case a successful read does not show that the fault is over. */
  readonly writesOnly?: boolean;
}

const OUT_OF_REACH: RedisFault = { cause: "Redis is out of reach" };

/** Inside a script, Redis 6 and 7 wrap their errors in different words. */
const FAULTS: readonly [RegExp, RedisFault][] = [
  [/\bREADONLY\b/, {
    cause: "Redis is a read-only replica",
    cure: "After a failover, the client must reconnect to the primary.",
    writesOnly: true,
  }],
  [/\bOOM\b/, { cause: "Redis is full", cure: "Raise maxmemory, or move the caches out.", writesOnly: true }],
  [/\bMISCONF\b/, { cause: "Redis cannot save, and refuses writes", cure: "See to its disk.", writesOnly: true }],
  [/\bNOREPLICAS\b/, {
    cause: "Redis has too few replicas to write",
    cure: "Bring them back, or lower min-replicas-to-write.",
    writesOnly: true,
  }],
  [/\bNOPERM\b|\bACL failure|user executing the script/, {
    cause: "Redis's ACL forbids a command or key",
    cure: "Allow the prefix's keys, and EVAL, EVALSHA, TIME, GET, SET, DEL, PTTL, PEXPIRE, HGET, HMGET, HSET, HDEL, " +
      "HGETALL, LINDEX, LPOP, LREM, LSET, RPUSH, XADD, XLEN, XRANGE, XREVRANGE, XTRIM, ZADD, ZCARD, ZREM and ZREMRANGEBYSCORE.",
  }],
  [/\b(?:NOAUTH|WRONGPASS)\b/, { cause: "Redis refuses the login", cure: "Check the client's user and password." }],
  [/\b(?:MOVED|ASK) \d/, { cause: "Redis is a cluster", cure: "Use a cluster client." }],
  [/\bWRONGTYPE\b/, { cause: "Redis holds other data under a key", cure: "Give the store a prefix of its own." }],
  [/unknown (?:Redis )?command/i, {
    cause: "Redis lacks a command",
    cure: "It needs version 6 or later, with scripts.",
  }],
];

export function diagnose(error: unknown): RedisFault {
  const text = error instanceof Error ? error.message : typeof error === "string" ? error : "";
  return FAULTS.find(([pattern]) => pattern.test(text))?.[1] ?? OUT_OF_REACH;
}

const POLICY_CHECK_EVERY = 60_000;

/**
 * Warns, once, if Redis may drop a limiter's counts to make room. It asks for the policy in the same script call as a
 * decision.
 */
export class EvictionWatch {
  #nextCheck = 0;
  #warned = false;

  /** Whether this decision should also ask for the eviction policy. */
  isDue(): boolean {
    if (this.#warned || performance.now() < this.#nextCheck) return false;
    this.#nextCheck = performance.now() + POLICY_CHECK_EVERY;
    return true;
  }

  found(policy: string | undefined): void {
    if (!policy || this.#warned) return;
    this.#warned = true;
    console.warn(
      `Redis has the maxmemory-policy ${policy}, so when it is full it drops rate limits and lockouts unannounced. ` +
        "Keep limiters in a Redis with noeviction, and caches in another.",
    );
  }
}
