import { checkCallbacks, checkCount, checkOptions } from "../../router/internal/mod.ts";
import { KeyTable, Row } from "../limit/key_table.ts";
import { isOfLogin, overflowOf, withChanges } from "./records.ts";
import type { SessionRecord, SessionStore } from "./session_store.ts";

/** The options of {@linkcode memorySessions}. */
export interface MemorySessionsOptions {
  /**
   * The bound on all sessions together. Past it, the least recently used go.
   * @default 64 MiB
   */
  readonly maxTotalBytes?: number;
  /**
   * The time in Unix milliseconds.
   * @default `Date.now`
   */
  readonly now?: () => number;
}

/** About what an entry takes besides its text. */
const OVERHEAD = 256;

class Entry extends Row {
  record: SessionRecord = {};
  size = 0;
}

/** Entries in their order of use, and their total size. */
class Pool {
  readonly entries: KeyTable<Entry> = new KeyTable(Infinity, (entry) => this.bytes -= entry.size);
  bytes = 0;

  set(key: string, text: string, now: number, ttl: number): void {
    let entry = this.entries.get(key, now);
    if (entry) this.bytes -= entry.size;
    else this.entries.add(key, entry = new Entry());
    // Parsing copies each string. A slice of a larger string would keep the whole original in memory.
    entry.record = JSON.parse(text);
    entry.size = OVERHEAD + 2 * text.length;
    entry.expires = now + ttl;
    this.bytes += entry.size;
  }
}

/**
 * Keeps sessions in this process, until it stops.
 *
 * @example
 * ```ts
 * import { memorySessions, sessions } from "@psijs/psi/session";
 *
 * const session = sessions({ store: memorySessions() });
 * await session.revoke("ada");
 * ```
 */
export function memorySessions(options: MemorySessionsOptions = {}): SessionStore {
  checkOptions("memorySessions", options, ["maxTotalBytes", "now"]);
  const { maxTotalBytes = 2 ** 26, now = () => Date.now() } = options;
  checkCount("memorySessions", "maxTotalBytes", maxTotalBytes);
  checkCallbacks("memorySessions", { now });
  // Anyone can start anonymous sessions, and a flood of them must not log users out. So evict from the larger pool.
  const [visitors, users] = [new Pool(), new Pool()];

  function read(key: string): SessionRecord | undefined {
    const time = now();
    const entry = users.entries.get(key, time) ?? visitors.entries.get(key, time);
    return entry && { ...entry.record };
  }

  function remove(key: string): void {
    users.entries.delete(key);
    visitors.entries.delete(key);
  }

  function write(key: string, record: SessionRecord, ttl: number): void {
    const [own, other] = isOfLogin(record) ? [users, visitors] : [visitors, users];
    other.entries.delete(key);
    own.set(key, JSON.stringify(record), now(), ttl);
    while (visitors.bytes + users.bytes > maxTotalBytes) {
      (visitors.bytes >= users.bytes ? visitors : users).entries.deleteOldest();
    }
  }

  const store: SessionStore = {
    read,
    create(key, record, ttl) {
      if (!read(key)) write(key, record, ttl);
    },
    update(key, changes, ttl) {
      const record = read(key);
      if (!record) return;
      const changed = withChanges(record, changes);
      const overflow = overflowOf(record, changed);
      if (overflow) throw overflow;
      write(key, changed, ttl);
    },
    delete: remove,
  };
  inMemory.add(store);
  return store;
}

const inMemory = new WeakSet<object>();

export function isInMemory(store: unknown): boolean {
  return inMemory.has(store as object);
}
