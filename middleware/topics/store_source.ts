import { HttpError } from "../../mod.ts";
import { nextTurn, outlive } from "../../router/internal/mod.ts";
import { randomId, sizeOf } from "./entries.ts";
import type { History } from "./history.ts";
import { LogReader } from "./log_reader.ts";
import type { Source } from "./source.ts";
import type { NewLogEntry, TopicLog } from "./topic_store.ts";

/** How many bytes of messages may wait for the store. */
const MAX_WAITING_BYTES = 16 * 2 ** 20;
/** A call to the store takes no more messages once it has this many bytes. */
const BATCH_BYTES = 64 * 1024;

interface Waiting {
  readonly entry: NewLogEntry;
  readonly size: number;
  resolve(): void;
  reject(error: Error): void;
}

/** Writes to a store's log, one call at a time so that messages keep their order. */
export class StoreSource extends LogReader implements Source {
  readonly #log: TopicLog;
  #waiting: Waiting[] = [];
  #waitingBytes = 0;
  #isWriting = false;
  /** The read that all calls of `cursor` in this turn of the event loop share, and the latest such read. */
  #nextCursor: Promise<string> | undefined;
  #lastCursor: Promise<string> | undefined;

  constructor(log: TopicLog, history: History) {
    super(log, history);
    this.#log = log;
  }

  cursor(): Promise<string> {
    return this.#nextCursor ??= this.#lastCursor = aTurnLater().then(async () => {
      this.#nextCursor = undefined;
      return (await this.#log.read(Number.MAX_SAFE_INTEGER))?.id ?? randomId();
    });
  }

  publish(entry: NewLogEntry): Promise<void> {
    if (this.#waitingBytes > MAX_WAITING_BYTES) return Promise.reject(unavailable("Too many messages are waiting"));
    return new Promise((resolve, reject) => {
      const size = sizeOf(entry);
      this.#waiting.push({ entry, size, resolve, reject });
      this.#waitingBytes += size;
      if (!this.#isWriting) outlive("task", "a message to a topic", this.#writeAll());
    });
  }

  async #writeAll(): Promise<void> {
    this.#isWriting = true;
    await aTurnLater();
    while (this.#waiting.length > 0) {
      let bytes = 0;
      const last = this.#waiting.findIndex(({ size }) => (bytes += size) >= BATCH_BYTES);
      const batch = this.#waiting.splice(0, last + 1 || Infinity);
      // Wait for a pending cursor, so that a new subscriber gets all that this process publishes after it subscribed.
      await this.#lastCursor;
      const isStored = await this.#log.append(batch.map(({ entry }) => entry));
      this.#waitingBytes -= bytes;
      for (const { resolve, reject } of batch) {
        isStored ? resolve() : reject(unavailable("The store has not confirmed the message"));
      }
      this.hurry();
    }
    this.#isWriting = false;
  }
}

function aTurnLater(): Promise<void> {
  return new Promise((resolve) => nextTurn(resolve));
}

function unavailable(detail: string): HttpError {
  return new HttpError(503, detail, { code: "topics_unavailable" });
}
