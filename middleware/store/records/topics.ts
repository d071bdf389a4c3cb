/**
 * A log as records. One step can change only one record, so new entries go into the head record. Once they fill a page,
 * they move to a record of their own. docs/formats.md describes both.
 */
import { END_KEPT_FOR, randomId, sizeOf } from "../../topics/entries.ts";
import type { LogBounds, LogPart, TopicLog } from "../../topics/topic_store.ts";
import { DELETION, type Outcome, type Records, UNCHANGED } from "./records.ts";

const PAGE_BYTES = 16 * 1024;

type Entry = [id: string, at: number, topic: string, text: string];
/** A page's name and time are the id and time of its last entry. `serial` counts the entries before the page. */
type PageNote = [name: string, at: number, serial: number, bytes: number];

/** A run of entries. `serial` and `id` give the position just before the first. */
interface Page {
  serial: number;
  id: string;
  entries: Entry[];
}

interface Head extends Page {
  pages: PageNote[];
}

export function logIn(records: Records, name: string, { maxAge, maxBytes }: LogBounds): TopicLog {
  const key = `topics:${name}`;
  const written = (value: Head, now: number) =>
    ({ value, expires: now + maxAge + END_KEPT_FOR, retention: "vital" }) as const;
  const remove = (page: string) => records.update(`${key}:${page}`, () => ({ result: undefined, write: DELETION }));

  /** Any step may fail, or lose to another process's. The entries then stay in the head, and the page expires. */
  async function moveToPage({ serial, id, entries }: Page): Promise<void> {
    const [last, at] = entries.at(-1)!;
    const write = { value: { serial, id, entries }, expires: at + maxAge, retention: "vital" } as const;
    if (!await records.update(`${key}:${last}`, () => ({ result: undefined, write }))) return;
    const moved = await records.update(key, (head: Head | undefined, now) => {
      if (head?.id !== id) return UNCHANGED;
      head.pages.push([last, at, serial, bytesOf(entries)]);
      dropEntries(head, entries.length);
      return { result: undefined, write: written(head, now) };
    });
    if (moved && !moved.write) await remove(last);
  }

  return {
    async append(added) {
      const outcome = await records.update(key, (head: Head = newHead(), now) => {
        for (const { token, topic, text } of added) head.entries.push([token, now, topic, text]);
        return { result: { head, dropped: trim(head, now - maxAge, maxBytes) }, write: written(head, now) };
      });
      if (!outcome) return false;
      const { head, dropped } = outcome.result;
      await Promise.all([bytesOf(head.entries) >= PAGE_BYTES && moveToPage(head), ...dropped.map(remove)]);
      return true;
    },

    async read(serial) {
      const outcome = await records.read(key, (found: Head | undefined, now): Outcome<Head, [Head, number]> => {
        const head = found ?? newHead();
        const before = head.serial;
        // Pages expire by themselves, and so need no write.
        trim(head, now - maxAge, Infinity);
        return { result: [head, now], write: !found || head.serial !== before ? written(head, now) : undefined };
      });
      if (!outcome) return undefined;
      const [head, now] = outcome.result;
      const first = Math.max(0, head.pages.findLastIndex((page) => page[2] <= serial));
      for (const [name] of serial < head.serial ? head.pages.slice(first) : []) {
        const page = await records.read(`${key}:${name}`, (result: Page | undefined) => ({ result }));
        if (!page) return undefined;
        if (page.result) return partOf(page.result, serial, now, true);
      }
      return partOf(head, serial, now, false);
    },
  };
}

function newHead(): Head {
  return { serial: 0, id: randomId(), entries: [], pages: [] };
}

function bytesOf(entries: readonly Entry[]): number {
  return entries.reduce((bytes, [, , topic, text]) => bytes + sizeOf({ topic, text }), 0);
}

function dropEntries(page: Page, count: number): void {
  page.id = page.entries.splice(0, count).at(-1)?.[0] ?? page.id;
  page.serial += count;
}

/** Drops entries from the time `oldest` or earlier, and any past `maxBytes`. Returns the names of dropped pages. */
function trim(head: Head, oldest: number, maxBytes: number): string[] {
  const { pages, entries } = head;
  let bytes = maxBytes === Infinity ? 0 : pages.reduce((sum, page) => sum + page[3], bytesOf(entries));
  const dropped = [];
  while (pages.length > 0 && (pages[0][1] <= oldest || bytes > maxBytes)) {
    bytes -= pages[0][3];
    dropped.push(pages.shift()![0]);
  }
  while (pages.length === 0 && entries.length > 0 && (entries[0][1] <= oldest || bytes > maxBytes)) {
    bytes -= bytesOf([entries[0]]);
    dropEntries(head, 1);
  }
  return dropped;
}

function partOf(page: Page, serial: number, now: number, hasMore: boolean): LogPart {
  dropEntries(page, Math.max(0, Math.min(serial - page.serial, page.entries.length)));
  const entries = page.entries.map(([id, at, topic, text]) => ({ id, token: id, topic, text, age: now - at }));
  return { serial: page.serial, id: page.id, entries, hasMore };
}
