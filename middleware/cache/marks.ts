/**
 * Eviction by tag across processes. A store cannot list the keys with a tag, so an eviction leaves a random mark under
 * the tag, and marks are part of the key. Entries stored earlier, or still loading, are then never found.
 */
import { digest } from "../limit/keys.ts";
import type { CacheStore, Claim } from "./cache_store.ts";

/** Reads a value of any age, and takes no lease. */
export const READ: Claim = { token: "", lease: 0, freshFor: Number.MAX_SAFE_INTEGER, usableFor: 0, since: 0 };

export interface Marks {
  /** The key in the store, or `undefined` in an outage. */
  keyFor(key: string, tags: readonly string[]): Promise<string | undefined>;
  leave(tag: string): Promise<void>;
}

/** A mark lasts for `ttl`, which must be longer than the usable life of any value that the mark hides. */
export function marksIn(store: CacheStore, name: string, ttl: number): Marks {
  /** The reads in progress, by tag. Concurrent callers share one. */
  const reads = new Map<string, Promise<string | undefined>>();

  async function keyFor(key: string, tags: readonly string[]): Promise<string | undefined> {
    const marks = await Promise.all(tags.map(markOf));
    if (marks.includes(undefined)) return undefined;
    return marks.some(Boolean) ? digest([key, ...marks].join(" ")) : key;
  }

  async function leave(tag: string): Promise<void> {
    await store.replace(name, `evicted:${tag}`, { text: crypto.randomUUID(), fate: "keep", ttl, isMark: true });
    reads.delete(tag);
  }

  function markOf(tag: string): Promise<string | undefined> {
    let read = reads.get(tag);
    if (!read) {
      read = store.claim(name, `evicted:${tag}`, READ).then((found) => found && (found.text ?? ""))
        .finally(() => reads.get(tag) === read && reads.delete(tag));
      reads.set(tag, read);
    }
    return read;
  }

  return { keyFor, leave };
}
