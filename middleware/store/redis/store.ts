import { HttpError } from "../../../mod.ts";
import { checkDelay, checkOptions, optionError } from "../../../router/internal/mod.ts";
import type { CacheStore, GateAction, GateStore } from "../../cache/cache_store.ts";
import type { IdempotencyStore } from "../../idempotency/idempotency_store.ts";
import type { LimitStore, OutagePolicy, SlotLeases, SlotStore } from "../../limit/limit_store.ts";
import { SessionTooLarge } from "../../session/records.ts";
import type { SessionStore } from "../../session/session_store.ts";
import type { TopicStore } from "../../topics/topic_store.ts";
import { checkOutagePolicy } from "../common/outage.ts";
import { CLAIM, RENEW, REPLACE, SETTLE } from "./cache_scripts.ts";
import { EvictionWatch } from "./diagnosis.ts";
import { APPROACH, CONCLUDE } from "./gate_scripts.ts";
import { idempotencyOn } from "./idempotency.ts";
import { FORGET, limitScript, readDecision, readEvictionPolicy } from "./limit_scripts.ts";
import { Link } from "./link.ts";
import { receiptScript, refundScript } from "./refund_scripts.ts";
import type { Script } from "./script.ts";
import { DELETE_RECORD, READ_RECORD, TRIM_RECORD, WRITE_RECORD } from "./session_scripts.ts";
import { ACQUIRE_SLOT, RELEASE_SLOT, RENEW_SLOTS } from "./slot_scripts.ts";
import { streamLog } from "./topic_log.ts";

/** The options of {@linkcode redisStore}. */
export interface RedisStoreOptions {
  /** Sends one command through your client, and gives the reply. The command's only key is `args[3]`. */
  readonly send: (args: string[]) => Promise<unknown>;
  /**
   * What every key starts with.
   * @default `psi:`
   */
  readonly prefix?: string;
  /**
   * How long to wait for a reply, in milliseconds.
   * @default 250
   */
  readonly timeout?: number;
  /**
   * What to do while Redis fails or is silent. Sessions always answer 503.
   * @default `"local"`
   */
  readonly onOutage?: OutagePolicy;
}

/** The `store` of every feature that takes one. Pass it as an option, and do not call its methods. */
export interface RedisStore extends LimitStore, SlotStore, CacheStore, GateStore, TopicStore, IdempotencyStore {
  /** What `sessions` uses. `redisStore` always gives it. */
  readonly sessionStore?: SessionStore;
}

/** The version of the keys and of what they hold. docs/formats.md describes it. */
const FORMAT = "v1";
/** Bounds one renewal, since Redis serves nobody else while a script runs. */
const TOKENS_PER_CALL = 1000;

/**
 * Shares sessions, limits, throttle slots, cached values, gates, topics and idempotency keys between processes, through
 * a Redis client of your own. After an outage it goes back to Redis by itself.
 *
 * @example
 * ```ts
 * import { rateLimit } from "@psijs/psi/middleware";
 * import { redisStore } from "@psijs/psi/redis";
 * import { createClient } from "redis";
 *
 * const client = createClient(); // connect it before you serve
 * const store = redisStore({ send: (args) => client.sendCommand(args) });
 * rateLimit({ limit: 100, window: 60_000, store, name: "api" });
 * ```
 */
export function redisStore(options: RedisStoreOptions): RedisStore {
  checkOptions("redisStore", options, ["send", "prefix", "timeout", "onOutage"]);
  const { send, prefix = "psi:", timeout = 250, onOutage = "local" } = options;
  if (typeof send !== "function") throw optionError("redisStore", "send must be a function");
  if (typeof prefix !== "string") throw optionError("redisStore", "prefix must be a string");
  checkDelay("redisStore", "timeout", timeout);
  checkOutagePolicy("redisStore", onOutage);
  const link = new Link(send, timeout, onOutage);
  const root = prefix + FORMAT;
  return {
    onOutage,
    ...limits(link, root),
    ...caches(link, root),
    ...gates(link, root),
    ...idempotencyOn(link, `${root}:idempotency:`),
    slots: (name) => leases(link, `${root}:throttle:${name}:`),
    sessionStore: records(link, root),
    topicLog: (name, bounds) => streamLog(link, `${root}:topics:${name}`, bounds),
  };
}

function limits(link: Link, root: string): Omit<LimitStore, "onOutage"> {
  const watch = new EvictionWatch();
  return {
    counts(name, usual) {
      const prefix = `${root}:limit:${name}:${usual.algorithm}:${usual.window}:`;
      const [plain, withReceipt, refund] = [limitScript(usual), receiptScript(usual), refundScript(usual)];
      return {
        decide(key, { limit, burst, pace }, cost, spend, receipt) {
          const script = receipt ? withReceipt : plain;
          const checks = watch.isDue();
          const ordinary = !checks && spend && cost === 1 && limit === usual.limit && burst === usual.burst;
          const asked = ordinary
            ? link.run(script, prefix + key)
            : link.run(script, prefix + key, limit, burst, cost, +spend, ...checks ? ["policy"] : []);
          return asked.then((reply) => {
            if (reply === undefined) return undefined;
            if (receipt) {
              const [decision, spent] = String(reply).split(";");
              receipt.at = Number(spent);
              reply = decision;
            }
            if (checks) watch.found(readEvictionPolicy(reply));
            return readDecision(reply, limit, pace);
          });
        },
        async refund(key, { limit, burst, pace }, cost, { at }) {
          const reply = await link.run(refund, prefix + key, limit, burst, cost, at);
          return reply === undefined ? undefined : readDecision(reply, limit, pace);
        },
        async forget(key) {
          await link.run(FORGET, prefix + key);
        },
      };
    },
  };
}

function leases(link: Link, prefix: string): SlotLeases {
  return {
    async acquire(key, token, limit, lease) {
      const reply = await link.run<unknown[]>(ACQUIRE_SLOT, prefix + key, token, limit, lease);
      return reply && Number(reply[0]) === 1;
    },
    async renew(key, tokens, lease) {
      for (let at = 0; at < tokens.length; at += TOKENS_PER_CALL) {
        await link.run(RENEW_SLOTS, prefix + key, lease, ...tokens.slice(at, at + TOKENS_PER_CALL));
      }
    },
    async release(key, token) {
      await link.run(RELEASE_SLOT, prefix + key, token);
    },
  };
}

function caches(link: Link, root: string): Omit<CacheStore, "onOutage"> {
  const keyOf = (name: string, key: string) => `${root}:cache:${name}:${key}`;
  return {
    async claim(name, key, { token, lease, freshFor, usableFor, since }) {
      const reply = await link.run<unknown[]>(CLAIM, keyOf(name, key), token, lease, freshFor, usableFor, since);
      if (!reply) return undefined;
      const age = reply.length > 3 ? Number(reply[3]) : undefined;
      return { leads: Number(reply[0]) === 1, time: Number(reply[1]), text: String(reply[2]) || undefined, age };
    },
    async renew(name, key, token, lease) {
      await link.run(RENEW, keyOf(name, key), token, lease);
    },
    async settle(name, key, token, result) {
      await link.run(SETTLE, keyOf(name, key), token, ...result ? [result.fate, result.text, result.ttl] : []);
    },
    async replace(name, key, value) {
      await link.run(REPLACE, keyOf(name, key), ...value ? [value.text, value.ttl] : []);
    },
  };
}

function gates(link: Link, root: string): Omit<GateStore, "onOutage"> {
  const keyOf = (name: string, key: string) => `${root}:gate:${name}:${key}`;
  return {
    async approach(name, key, { burst, interval, timeout, cooldown }, token, ticket) {
      const rule = [burst, interval, timeout, cooldown];
      const reply = await link.run<unknown[]>(APPROACH, keyOf(name, key), token, ticket, ...rule);
      return reply && { action: String(reply[0]) as GateAction, ticket: Number(reply[1]) };
    },
    async conclude(name, key, { cooldown }, token, succeeded) {
      await link.run(CONCLUDE, keyOf(name, key), token, succeeded ? 1 : 0, cooldown);
    },
  };
}

function records(link: Link, root: string): SessionStore {
  async function run(script: Script, key: string, ...args: (string | number)[]): Promise<unknown[]> {
    const reply = await link.run<unknown[]>(script, `${root}:${key}`, ...args);
    if (!reply) throw new HttpError(503);
    return reply;
  }
  async function write(exists: 0 | 1, key: string, fields: Readonly<Record<string, string | null>>, ttl: number) {
    const script = Object.values(fields).every((text) => text === null) ? TRIM_RECORD : WRITE_RECORD;
    const pairs = Object.entries(fields).flatMap(([name, text]) => [name, text ?? ""]);
    const [, refusedSize] = await run(script, key, exists, ttl, ...pairs);
    if (refusedSize !== undefined) throw new SessionTooLarge(Number(refusedSize));
  }
  return {
    async read(key) {
      const reply = await run(READ_RECORD, key);
      const record: Record<string, string> = {};
      for (let at = 0; at < reply.length; at += 2) record[String(reply[at])] = String(reply[at + 1]);
      return reply.length > 0 ? record : undefined;
    },
    create: (key, record, ttl) => write(0, key, record, ttl),
    update: (key, changes, ttl) => write(1, key, changes, ttl),
    async delete(key) {
      await run(DELETE_RECORD, key);
    },
  };
}
