import { outlive } from "../../router/internal/mod.ts";
import type { History } from "./history.ts";
import type { TopicLog } from "./topic_store.ts";

const POLL_INTERVAL = 20;

/** Copies a store's log into the history, for all subscribers of a process, and only while one of them waits. */
export class LogReader {
  readonly #log: TopicLog;
  readonly #history: History;
  /** The serial number at which the history ends. */
  #serial = 0;
  #followers = 0;
  #callbacks = new Set<() => void>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isReading = false;
  #nextRead = 0;

  constructor(log: TopicLog, history: History) {
    this.#log = log;
    this.#history = history;
  }

  follow(change: 1 | -1): void {
    this.#followers += change;
    if (this.#followers > 0) return this.#schedule();
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  whenCurrent(callback: () => void): () => void {
    this.#callbacks.add(callback);
    return () => this.#callbacks.delete(callback);
  }

  /** Reads without a pause, since this process has just added to the log. */
  hurry(): void {
    this.#nextRead = 0;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#schedule();
  }

  #schedule(): void {
    if (this.#followers === 0 || this.#isReading || this.#timer !== undefined) return;
    const pause = this.#nextRead - performance.now();
    if (pause > 0) this.#timer = setTimeout(() => this.hurry(), pause);
    else outlive("task", "a read of the topics", this.#read());
  }

  async #read(): Promise<void> {
    this.#isReading = true;
    this.#nextRead = performance.now() + POLL_INTERVAL;
    // A callback added during the read waits for the next read, since this one may miss the message it needs.
    const earlier = [...this.#callbacks];
    try {
      if (await this.#catchUp()) { for (const callback of earlier) if (this.#callbacks.delete(callback)) callback(); }
    } finally {
      this.#isReading = false;
      this.#schedule();
    }
  }

  /** Reads new entries into the history. Returns whether it reached the log's end. */
  async #catchUp(): Promise<boolean> {
    const history = this.#history;
    while (this.#followers > 0) {
      const part = await this.#log.read(this.#serial);
      if (!part) return false;
      if (part.id !== history.end) {
        // The store has been emptied, or has gone back to a backup. Read it again from the start.
        if (this.#serial > 0 && part.serial <= this.#serial) {
          this.#serial = 0;
          continue;
        }
        history.restart(part.id);
      }
      for (const entry of part.entries) history.add(entry);
      this.#serial = part.serial + part.entries.length;
      if (!part.hasMore) return true;
    }
    // The subscribers are busy with the first part. Read the rest as soon as one waits again, without a pause.
    this.#nextRead = 0;
    return false;
  }
}
