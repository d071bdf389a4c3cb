import { z } from "zod";
import { type Database, inTransaction } from "../database.ts";

export const MAX_NAME = 40;
export const MAX_MESSAGE = 280;
const MAX_NOTES = 100;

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

type Row = { id: number; time: number; note: string };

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

  constructor(db: Database) {
    this.#db = db;
    // One transaction, since several workers may start at once.
    inTransaction(db, () => {
      db.exec("CREATE TABLE IF NOT EXISTS notes (id INTEGER PRIMARY KEY, time INTEGER NOT NULL, note TEXT NOT NULL)");
      if (this.latest(1).length === 0) WELCOME.forEach((note) => this.add(note));
    });
  }

  /** Newest first. */
  latest(count = MAX_NOTES): Note[] {
    const rows = this.#db.prepare("SELECT * FROM notes ORDER BY id DESC LIMIT ?").all(count);
    return (rows as Row[]).map(noteOf);
  }

  add({ name, link, message }: Draft, picture?: string): Note {
    const note = JSON.stringify({ name, link: link || undefined, message, picture });
    const [row] = this.#db.prepare("INSERT INTO notes (time, note) VALUES (?, ?) RETURNING *").all(Date.now(), note);
    this.#db.exec(`DELETE FROM notes WHERE id <= last_insert_rowid() - ${MAX_NOTES}`);
    return noteOf(row as Row);
  }
}

function noteOf({ id, time, note }: Row): Note {
  return { id, time: new Date(time), ...JSON.parse(note) };
}
