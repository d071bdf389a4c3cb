/**
 * A store of your own, on any database that can change one record atomically.
 *
 * @module
 */
export type * from "../limit/policy.ts";
export type * from "./cache_store.ts";
export type * from "./limit_store.ts";
export type * from "./session_store.ts";
export { createStore } from "./create_store.ts";
export type * from "./types.ts";
