/** This process's copy of a log, and the subscribers who wait for it to grow. */
import { nextTurn } from "../../router/internal/mod.ts";
import { randomId, sizeOf } from "./entries.ts";
import type { LogBounds, LogEntry } from "./topic_store.ts";
import type { TopicMessage } from "./types.ts";

/** How often subscribers of quiet topics are told their position, while the log grows with other topics. */
const POSITION_INTERVAL = 15_000;

/** One entry, with a link to the one after it. */
class Place {
  readonly id: string;
  readonly token: string;
  /** `undefined` if there is nothing to deliver, as for a duplicate. */
  readonly topic: string | undefined;
  readonly size: number;
  readonly expires: number;
  next: Place | undefined = undefined;
  readonly #text: string;
  #message: TopicMessage | undefined;

  constructor({ id, token, topic, text }: Omit<LogEntry, "age">, expires: number, isDelivered: boolean) {
    this.id = id;
    this.token = token;
    this.topic = isDelivered ? topic : undefined;
    this.size = sizeOf({ topic, text });
    this.expires = expires;
    this.#text = text;
  }

  get message(): TopicMessage {
    return this.#message ??= deepFreeze({ id: this.id, topic: this.topic!, data: JSON.parse(this.#text) });
  }
}

export interface Subscriber {
  readonly topics: ReadonlySet<string>;
  /** The topics as one string, so that two subscribers' lists can be compared. */
  readonly topicsKey: string;
  /** Whether the subscriber has read all messages, and waits for more. */
  readonly isWaiting: boolean;
  /** Moves a waiting subscriber to `position`, past other topics' messages. Returns a callback that resumes it. */
  wake(position: string, sendsPosition: boolean): () => void;
}

/** The next messages for a subscriber, and the last place that was searched for them. */
interface Batch {
  readonly start: Place;
  readonly topicsKey: string;
  readonly maxBytes: number;
  readonly messages: readonly TopicMessage[];
  readonly end: Place;
}

export class History {
  readonly #bounds: LogBounds;
  readonly #now: () => number;
  readonly #places = new Map<string, Place>();
  readonly #tokens = new Set<string>();
  readonly #subscribers = new Set<Subscriber>();
  readonly #byTopic = new Map<string, Set<Subscriber>>();
  /** The place in front of the oldest message. */
  #first!: Place;
  #last!: Place;
  #bytes = 0;
  /** The bytes added since all subscribers were told their position, and when they were told. */
  #sincePosition = 0;
  #positionTime: number;
  #woken: (() => void)[] = [];
  /** The latest batch is cached: most subscribers ask for the same one, and can then share its encoding too. */
  #lastBatch: Batch | undefined;

  constructor(bounds: LogBounds, now: () => number) {
    this.#bounds = bounds;
    this.#now = now;
    this.#positionTime = now();
    this.restart(randomId());
  }

  /** The cursor after the newest message. */
  get end(): string {
    return this.#last.id;
  }

  /** The place of a cursor, if every message after it is still here. */
  find(cursor: string): Place | undefined {
    return this.#places.get(cursor);
  }

  /** Returns the subscriber's messages after `start`. It stops once their size exceeds `maxBytes`. */
  batchAfter(start: Place, { topics, topicsKey }: Subscriber, maxBytes: number): Pick<Batch, "messages" | "end"> {
    if (!start.next) return { messages: [], end: start };
    const last = this.#lastBatch;
    if (last?.start === start && last.topicsKey === topicsKey && last.maxBytes === maxBytes) return last;
    const messages = [];
    let end = start;
    for (let bytes = 0; end.next && bytes <= maxBytes;) {
      end = end.next;
      if (!topics.has(end.topic!)) continue;
      messages.push(end.message);
      bytes += end.size;
    }
    this.#lastBatch = { start, topicsKey, maxBytes, messages, end };
    return this.#lastBatch;
  }

  add(entry: LogEntry): void {
    this.#lastBatch = undefined;
    const [{ maxAge, maxBytes }, now] = [this.#bounds, this.#now()];
    // A client of Redis may send a command again after it has reconnected.
    const place = new Place(entry, now + maxAge - entry.age, !this.#tokens.has(entry.token));
    const isDue = now - this.#positionTime >= Math.min(POSITION_INTERVAL, maxAge / 4);
    if (isDue || this.#sincePosition > maxBytes / 4) {
      this.#wake(this.#subscribers, true);
      [this.#sincePosition, this.#positionTime] = [0, now];
    }
    this.#wake(this.#byTopic.get(entry.topic), false);

    this.#last = this.#last.next = place;
    this.#places.set(place.id, place);
    this.#tokens.add(place.token);
    this.#bytes += place.size;
    this.#sincePosition += place.size;
    this.trim();
  }

  /** Drops what is too old, or does not fit. */
  trim(): void {
    const now = this.#now();
    for (let oldest; (oldest = this.#first.next);) {
      if (oldest.expires > now && (this.#bytes <= this.#bounds.maxBytes || oldest === this.#last)) return;
      this.#places.delete(this.#first.id);
      this.#tokens.delete(oldest.token);
      this.#bytes -= oldest.size;
      this.#first = oldest;
    }
  }

  /** Empties the history and restarts it at `id`. Call it when the log does not continue from this copy's end. */
  restart(id: string): void {
    this.#wake(this.#subscribers, false);
    this.#places.clear();
    this.#tokens.clear();
    this.#bytes = 0;
    this.#first = this.#last = new Place({ id, token: "", topic: "", text: "" }, 0, false);
    this.#places.set(id, this.#first);
  }

  join(subscriber: Subscriber): void {
    this.#subscribers.add(subscriber);
    for (const topic of subscriber.topics) {
      this.#byTopic.set(topic, (this.#byTopic.get(topic) ?? new Set()).add(subscriber));
    }
  }

  leave(subscriber: Subscriber): void {
    if (!this.#subscribers.delete(subscriber)) return;
    for (const topic of subscriber.topics) {
      const others = this.#byTopic.get(topic)!;
      if (others.delete(subscriber) && others.size === 0) this.#byTopic.delete(topic);
    }
  }

  /** Subscribers resume in the next turn of the event loop, so that each writes this turn's messages together. */
  #wake(subscribers: Iterable<Subscriber> = [], sendsPosition: boolean): void {
    for (const subscriber of subscribers) {
      if (!subscriber.isWaiting || this.#woken.push(subscriber.wake(this.end, sendsPosition)) > 1) continue;
      nextTurn(() => this.#woken.splice(0).forEach((resume) => resume()));
    }
  }
}

function deepFreeze<T extends object>(root: T): T {
  for (const open: object[] = [root]; open.length > 0;) {
    for (const value of Object.values(Object.freeze(open.pop()!))) {
      if (typeof value === "object" && value !== null) open.push(value);
    }
  }
  return root;
}
