import { z } from "zod";
import type { Database } from "./database.ts";

export const MAX_NAME = 40;
export const MAX_MESSAGE = 280;
const MAX_NOTES = 100;
/** How often open feeds look for the notes of other workers. */
const POLL_EVERY = 250;

export const Draft = z.object({
  name: z.string("Tell us your name.").trim().min(1, "Tell us your name.")
    .max(MAX_NAME, `Keep it to ${MAX_NAME} characters.`),
  link: z.union([z.literal(""), z.httpUrl("Give an address that starts with https://").max(200, "That is too long.")])
    .optional(),
  // Browsers count a line break as one character, and send it as two.
  message: z.string("Write a few words.").overwrite((text) => text.replaceAll("\r\n", "\n")).trim()
    .min(1, "Write a few words.").max(MAX_MESSAGE, `Keep it to ${MAX_MESSAGE} characters.`),
});

export type Draft = z.infer<typeof Draft>;

export interface Note extends Draft {
  id: number;
  time: Date;
  /** The URL of its writer's picture. */
  picture?: string;
}

const WELCOME: Draft[] = [
  {
    name: "Rate limiter",
    message: "Ten notes a minute is plenty for anyone. After that, I will show you a polite page.",
  },
  { name: "Templates", message: '<script>alert("Hello")</script> is only text here. Go on, try your worst.' },
  { name: "Live feed", message: "Open this page in a second window and sign there. Your note turns up here at once." },
];

/** The latest notes. */
export class Guestbook {
  readonly #db: Database;
  readonly #waiting = new Set<() => void>();
  #poll: ReturnType<typeof setInterval> | undefined;

  constructor(db: Database) {
    this.#db = db;
    // One transaction, since several workers may start at once.
    db.exec("BEGIN IMMEDIATE");
    db.exec("CREATE TABLE IF NOT EXISTS notes (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, note TEXT NOT NULL)");
    if (this.lastId === 0) WELCOME.forEach((note) => this.add(note));
    db.exec("COMMIT");
  }

  /** Newest first. */
  latest(count = MAX_NOTES): Note[] {
    return this.#select("ORDER BY id DESC LIMIT ?", count);
  }

  get lastId(): number {
    return this.latest(1)[0]?.id ?? 0;
  }

  add({ name, link, message }: Draft, picture?: string): void {
    const note = JSON.stringify({ name, link: link || undefined, message, picture });
    this.#db.prepare("INSERT INTO notes (time, note) VALUES (?, ?)").run(Date.now(), note);
    this.#db.exec(`DELETE FROM notes WHERE id <= last_insert_rowid() - ${MAX_NOTES}`);
    this.#wakeAll();
  }

  /** Each note after `id`, as it comes. A reader keeps only its place, so a slow one needs no queue. */
  async *after(id: number, signal: AbortSignal): AsyncGenerator<Note> {
    // An id from the future was given out by an earlier database.
    let place = Math.min(id, this.lastId);
    while (!signal.aborted) {
      const [next] = this.#select("WHERE id > ? ORDER BY id LIMIT 1", place);
      if (next) {
        place = next.id;
        yield next;
      } else {
        await this.#change(place, signal);
      }
    }
  }

  #select(clauses: string, value: number): Note[] {
    const rows = this.#db.prepare(`SELECT * FROM notes ${clauses}`).all(value);
    return (rows as { id: number; time: number; note: string }[])
      .map(({ id, time, note }) => ({ id, time: new Date(time), ...JSON.parse(note) }));
  }

  /** All waiting feeds share one timer, which runs only while there are some. */
  #change(place: number, signal: AbortSignal): Promise<void> {
    if (this.#waiting.size === 0) this.#poll = setInterval(() => this.#lookPast(place), POLL_EVERY);
    return new Promise((resolve) => {
      const wake = () => {
        this.#waiting.delete(wake);
        if (this.#waiting.size === 0) clearInterval(this.#poll);
        signal.removeEventListener("abort", wake);
        resolve();
      };
      this.#waiting.add(wake);
      signal.addEventListener("abort", wake);
    });
  }

  #lookPast(place: number): void {
    try {
      if (this.lastId === place) return;
    } catch {
      // A timer must not throw. The feeds meet the same error, and report it.
    }
    this.#wakeAll();
  }

  #wakeAll(): void {
    for (const wake of this.#waiting) wake();
  }
}
