/**
 * Rate limiters without HTTP: six algorithms, in memory or in a shared store.
 *
 * @module
 */
export { createLimiter } from "./limiter.ts";
export type * from "./types.ts";
