/**
 * Messages for event streams and WebSockets, which reach every worker and survive a reconnect.
 *
 * @module
 */
export type * from "./topic_store.ts";
export { createTopics } from "./topics.ts";
export type * from "./types.ts";
