/**
 * Sessions, with login and flash messages: in an encrypted cookie, in memory, in Redis or in a store of your own.
 *
 * @module
 */
export type { CookieAttributes } from "../../render/cookies.ts";
export { memorySessions, type MemorySessionsOptions } from "./memory.ts";
export { sessions } from "./sessions.ts";
export type * from "./types.ts";
export type * from "../store/session_store.ts";
