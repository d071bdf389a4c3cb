/**
 * Shared state in Redis for sessions, limiters, throttles, caches, gates, topics and idempotency keys. You bring the
 * client.
 *
 * @module
 */
export type * from "../../limit/policy.ts";
export type * from "../../cache/cache_store.ts";
export type * from "../../idempotency/idempotency_store.ts";
export type * from "../../limit/limit_store.ts";
export type * from "../../session/session_store.ts";
export type * from "../../topics/topic_store.ts";
export { type RedisStore, redisStore, type RedisStoreOptions } from "./store.ts";
