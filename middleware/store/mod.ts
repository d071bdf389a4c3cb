/**
 * A store of your own, on any database that can change one record atomically.
 *
 * @module
 */
export type * from "../limit/policy.ts";
export type * from "../cache/cache_store.ts";
export type * from "../idempotency/idempotency_store.ts";
export type * from "../limit/limit_store.ts";
export type * from "../session/session_store.ts";
export type * from "../topics/topic_store.ts";
export { createStore } from "./create_store.ts";
export type * from "./common/types.ts";
