/** Where a history gets its messages. */
import type { History } from "./history.ts";
import type { NewLogEntry } from "./topic_store.ts";

export interface Source {
  publish(entry: NewLogEntry): Promise<void>;
  /** The cursor after the newest message. It never rejects. */
  cursor(): Promise<string>;
  /** Keeps the history up to date, from the call with 1 until the one with -1. */
  follow(change: 1 | -1): void;
  /** Calls back once the history has all that was stored before this call. Returns a function that cancels the wait. */
  whenCurrent(callback: () => void): () => void;
}

/** Without a store, the history is the log. */
export function memorySource(history: History): Source {
  return {
    publish: (entry) => Promise.resolve(history.add({ ...entry, id: entry.token, age: 0 })),
    cursor: () => Promise.resolve(history.end),
    follow() {},
    whenCurrent: (callback) => (callback(), () => {}),
  };
}
