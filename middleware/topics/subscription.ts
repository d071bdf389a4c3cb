import { type Batched, NEXT_BATCH } from "../../router/internal/mod.ts";
import type { History, Subscriber } from "./history.ts";
import type { Source } from "./source.ts";
import type { SubscribeOptions, TopicEvent } from "./types.ts";

/** A batch takes no more messages once it has this many bytes. */
const BATCH_BYTES = 32 * 1024;

/** One subscriber. It holds a cursor and no messages, so a slow one costs nothing. */
export class Subscription implements Subscriber, AsyncIterableIterator<TopicEvent>, Batched<TopicEvent> {
  readonly topics: ReadonlySet<string>;
  readonly topicsKey: string;
  isWaiting = false;
  readonly #history: History;
  readonly #source: Source;
  readonly #signal: AbortSignal | undefined;
  /** Nothing up to here is left to deliver. */
  #position: string;
  /** The last position that was delivered to the subscriber. */
  #known: string;
  #sendsPosition = false;
  /** Whether the history has just caught up with the store. If the position is still missing, that is a reset. */
  #isCurrent = false;
  /** Whether this subscription keeps the source reading. */
  #follows = false;
  #isOver = false;
  /** Pending while the subscription is paused. `#resume` resolves it. */
  #pause: Promise<void> | undefined;
  #resume: (() => void) | undefined;
  #cancel: (() => void) | undefined;

  constructor(history: History, source: Source, topics: ReadonlySet<string>, { after, signal }: SubscribeOptions) {
    this.topics = topics;
    this.topicsKey = JSON.stringify([...topics]);
    this.#history = history;
    this.#source = source;
    this.#signal = signal;
    this.#position = this.#known = after ?? "";
    if (signal?.aborted) this.#isOver = true;
    if (this.#isOver) return;
    signal?.addEventListener("abort", this);
    history.trim();
    history.join(this);
    if (after) return;
    this.#wait();
    source.cursor().then((cursor) => this.wake(cursor, true)());
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<TopicEvent>> {
    const events = await this[NEXT_BATCH](0);
    return events ? { done: false, value: events[0] } : { done: true, value: undefined };
  }

  return(): Promise<IteratorResult<TopicEvent>> {
    this.handleEvent();
    return Promise.resolve({ done: true, value: undefined });
  }

  /** Ends the subscription. The object is its own abort listener, which saves a closure for each subscriber. */
  handleEvent(): void {
    this.#isOver = true;
    this.#signal?.removeEventListener("abort", this);
    this.#history.leave(this);
    this.#cancel?.();
    this.#goOn();
  }

  async [NEXT_BATCH](maxBytes = BATCH_BYTES): Promise<readonly TopicEvent[] | undefined> {
    while (!this.#isOver) {
      const events = this.#pause ? undefined : this.#take(maxBytes);
      if (events) return this.#known = events.at(-1)!.id, events;
      await this.#pause;
    }
  }

  wake(position: string, sendsPosition: boolean): () => void {
    this.isWaiting = false;
    this.#position = position;
    this.#sendsPosition = sendsPosition;
    return () => this.#goOn();
  }

  /** Returns the next events. If there are none, it starts a pause. */
  #take(maxBytes: number): readonly TopicEvent[] | undefined {
    if (this.#known === "") return [{ id: this.#position }];
    const start = this.#history.find(this.#position);
    const isCurrent = this.#isCurrent;
    this.#isCurrent = false;
    if (!start && isCurrent) return [{ id: this.#position = this.#history.end, event: "reset" }];
    if (!start) {
      // Another worker may have given out a cursor for an entry that this worker has not read yet.
      this.#wait();
      this.#cancel = this.#source.whenCurrent(() => (this.#isCurrent = true, this.#goOn()));
      return this.#follow();
    }
    const { messages, end } = this.#history.batchAfter(start, this, maxBytes);
    this.#position = end.id;
    const sendsPosition = this.#sendsPosition && this.#position !== this.#known;
    this.#sendsPosition = false;
    if (messages.length > 0) return messages;
    if (sendsPosition) return [{ id: this.#position }];
    this.#wait();
    this.isWaiting = true;
    this.#follow();
  }

  #wait(): void {
    this.#pause = new Promise((resolve) => this.#resume = resolve);
  }

  #follow(): undefined {
    if (!this.#pause) return;
    this.#follows = true;
    this.#source.follow(1);
  }

  #goOn(): void {
    if (this.#follows) this.#source.follow(-1);
    this.#resume?.();
    this.#follows = this.isWaiting = false;
    this.#pause = this.#resume = this.#cancel = undefined;
  }
}
