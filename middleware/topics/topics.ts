import type { Socket } from "../../mod.ts";
import {
  checkCallbacks,
  checkCount,
  checkOptions,
  NEXT_BATCH,
  onceForEach,
  optionError,
  OUTLET,
  type Outlet,
  refuseWorkers,
  toJson,
  utf8Length,
} from "../../router/internal/mod.ts";
import { nameInStore } from "../limit/keys.ts";
import { randomId } from "./entries.ts";
import { History } from "./history.ts";
import { memorySource, type Source } from "./source.ts";
import { StoreSource } from "./store_source.ts";
import { Subscription } from "./subscription.ts";
import type { LogBounds } from "./topic_store.ts";
import type { SubscribeOptions, TopicEvent, Topics, TopicsOptions } from "./types.ts";

const MAX_TOPIC_LENGTH = 256;
/** The most topics that one subscriber may have. */
const MAX_TOPICS = 1000;
const LONE_SURROGATE = /\p{Cs}/u;

// A message is encoded once, for all sockets.
const frameOf = onceForEach((event: TopicEvent) => JSON.stringify(event));
const framesOf = onceForEach((events: readonly TopicEvent[]) => events.map(frameOf));

/**
 * Makes topics: any worker publishes, and each subscriber gets every message after its cursor, or else a reset.
 * Anyone who is subscribed to a topic can read it, so choose a client's topics on the server.
 *
 * @param options The store, and the bounds of the history.
 * @throws If an option is wrong.
 *
 * @example
 * ```ts
 * import { Router } from "@psijs/psi";
 * import { noContent, sse } from "@psijs/psi/render";
 * import { createTopics } from "@psijs/psi/topics";
 *
 * const topics = createTopics();
 * new Router()
 *   .get("/news", (_request, ctx) => sse(ctx, (signal, after) => topics.subscribe(["news"], { after, signal })))
 *   .post("/news", async (_request, ctx) => {
 *     await topics.publish("news", await ctx.body.json());
 *     return noContent();
 *   });
 * ```
 */
export function createTopics<Data = unknown>(options: TopicsOptions = {}): Topics<Data> {
  checkOptions("createTopics", options, ["store", "name", "maxAge", "maxBytes", "maxMessageBytes", "now"]);
  const { maxAge = 3_600_000, maxBytes = 4 * 2 ** 20, now = () => Date.now() } = options;
  checkCount("createTopics", "maxAge", maxAge);
  checkCount("createTopics", "maxBytes", maxBytes, 1024);
  const { maxMessageBytes = Math.min(64 * 1024, Math.floor(maxBytes / 2)) } = options;
  checkCount("createTopics", "maxMessageBytes", maxMessageBytes);
  if (maxMessageBytes > maxBytes / 2) {
    throw optionError("createTopics", "maxMessageBytes is more than half of maxBytes");
  }
  checkCallbacks("createTopics", { now });

  const history = new History({ maxAge, maxBytes }, now);
  const source = sourceOf(options, { maxAge, maxBytes }, history);

  function subscribe(owner: string, topics: readonly string[], options: SubscribeOptions): Subscription {
    if (!Array.isArray(topics) || topics.length > MAX_TOPICS) {
      throw new TypeError(`Cannot ${owner}: give a list of up to ${MAX_TOPICS} topics, such as ["news"]`);
    }
    for (const topic of topics) checkTopic(owner, topic);
    if (typeof (options.after ?? "") !== "string") {
      throw new TypeError(`Cannot ${owner}: after must be a cursor's text`);
    }
    return new Subscription(history, source, new Set(topics), options);
  }

  return {
    async publish(topic, data) {
      checkTopic("publish", topic);
      const text = toJson(data);
      if (utf8Length(text) > maxMessageBytes) {
        throw new RangeError(`Cannot publish ${utf8Length(text)} bytes: maxMessageBytes is ${maxMessageBytes}`);
      }
      await source.publish({ token: randomId(), topic, text });
    },
    cursor: () => source.cursor(),
    subscribe(topics, options = {}) {
      checkOptions("subscribe", options, ["after", "signal"]);
      return subscribe("subscribe", topics, options) as AsyncIterableIterator<TopicEvent<Data>>;
    },
    async forward(socket, topics, options = {}) {
      checkOptions("forward", options, ["after"]);
      const outlet = (socket as Socket & { [OUTLET]?: Outlet } | undefined)?.[OUTLET];
      if (!outlet) throw new TypeError("Cannot forward: the socket comes first, as a hook of websocket() got it");
      const subscription = subscribe("forward", topics, { ...options, signal: outlet.closed });
      for (let events; (events = await subscription[NEXT_BATCH]());) {
        const draining = outlet.sendAll(framesOf(events));
        if (draining) await draining;
      }
    },
  };
}

function sourceOf({ store, name = "default" }: TopicsOptions, bounds: LogBounds, history: History): Source {
  nameInStore("createTopics", { store, name }, "topicLog", "");
  if (store) return new StoreSource(store.topicLog!(name, bounds), history);
  refuseWorkers("each worker would have its own topics, so give createTopics() a store, such as sqliteStore");
  return memorySource(history);
}

function checkTopic(action: string, topic: unknown): void {
  if (typeof topic === "string" && topic !== "" && topic.length <= MAX_TOPIC_LENGTH && !LONE_SURROGATE.test(topic)) {
    return;
  }
  throw new TypeError(`Cannot ${action}: a topic must be well-formed text of 1 to ${MAX_TOPIC_LENGTH} characters`);
}
