import type { Socket } from "../../mod.ts";
import type { TopicStore } from "./topic_store.ts";

/** The options of {@linkcode createTopics}. */
export interface TopicsOptions {
  /** From `sqliteStore`, `redisStore` or `createStore`. Without one, messages stay in this process. */
  readonly store?: TopicStore;
  /**
   * Topics with another name have a history of their own in the same store.
   * @default `default`
   */
  readonly name?: string;
  /**
   * How many milliseconds a message is kept for clients that come back.
   * @default one hour
   */
  readonly maxAge?: number;
  /**
   * The size of the history, for all topics together. The oldest messages make room.
   * @default 4 MiB
   */
  readonly maxBytes?: number;
  /**
   * `publish` refuses data whose JSON is larger. The limit is at most half of `maxBytes`.
   * @default 64 KiB
   */
  readonly maxMessageBytes?: number;
  /**
   * The clock that ages the messages in this process.
   * @default `Date.now`
   */
  readonly now?: () => number;
}

/** A message. All subscribers of a process get the same object, so it is frozen, with all that is in it. */
export interface TopicMessage<Data = unknown> {
  /** The cursor from which to resume after this message. */
  readonly id: string;
  /** Where it was published. */
  readonly topic: string;
  /** What was published, after a trip through JSON. */
  readonly data: Data;
  /** Only a {@linkcode TopicPosition} has one. */
  readonly event?: undefined;
}

/** A cursor to resume from, without a message. */
export interface TopicPosition {
  /** The cursor. */
  readonly id: string;
  /** With `reset`, messages have been missed, and the client must load its data again. */
  readonly event?: "reset";
  /** Only a {@linkcode TopicMessage} has one. */
  readonly topic?: undefined;
  /** Only a {@linkcode TopicMessage} has any. */
  readonly data?: undefined;
}

/** What a subscriber gets. */
export type TopicEvent<Data = unknown> = TopicMessage<Data> | TopicPosition;

/** Where a subscriber starts. */
export interface ForwardOptions {
  /** A cursor, or an event's `id`. It may come from a client. Without one, the first event gives the position. */
  readonly after?: string | null | undefined;
}

/** Where a subscriber starts, and when it ends. */
export interface SubscribeOptions extends ForwardOptions {
  /** Ends the subscription, without an error. */
  readonly signal?: AbortSignal;
}

/** Topics that share one history. Its functions are bound. */
export interface Topics<Data = unknown> {
  /**
   * Resolves once the message is stored. The calls of one process keep their order.
   * @throws A 503 if the store does not confirm it, and a `RangeError` past `maxMessageBytes`.
   */
  readonly publish: (topic: string, data: Data) => Promise<void>;
  /**
   * The position after the newest message. Get it before you read the data that a page shows. A cursor from an outage
   * leads to a reset.
   */
  readonly cursor: () => Promise<string>;
  /** Every message of these topics after the cursor, once and in order, or else a reset. */
  readonly subscribe: (
    topics: readonly string[],
    options?: SubscribeOptions,
  ) => AsyncIterableIterator<TopicEvent<Data>>;
  /** Sends the same events to a socket as JSON, as fast as its client reads. Resolves once the socket has closed. */
  readonly forward: (socket: Socket, topics: readonly string[], options?: ForwardOptions) => Promise<void>;
}
