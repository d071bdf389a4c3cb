import { z } from "zod";
import { type Database, inTransaction } from "../database.ts";

export const MAX_NOTES = 100;

/** Text with something to see in it. A browser counts a line break as one character, but sends it as two. */
function visibleText(max: number, whenBlank: string) {
  return z.string(whenBlank).overwrite((text) => text.replaceAll("\r\n", "\n")).trim()
    .regex(/[^\s\p{Cc}\p{Default_Ignorable_Code_Point}\u2800]/u, whenBlank)
    .max(max, `Keep it to ${max} characters.`);
}

export const Draft = z.object({
  name: visibleText(40, "Tell us your name."),
  link: z.union([z.literal(""), z.httpUrl("Give an address that starts with https://").max(200, "That is too long.")])
    .optional(),
  message: visibleText(280, "Write a few words.").overwrite((text) => text.replace(/\n\s*\n/g, "\n\n")),
});

export type Draft = z.infer<typeof Draft>;

export interface Note extends Draft {
  id: number;
  time: Date;
  /** Its writer's account, if they were logged in. */
  account?: string;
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
  latest(count = MAX_NOTES, before = Number.MAX_SAFE_INTEGER): Note[] {
    const rows = this.#db.prepare("SELECT * FROM notes WHERE id < ? ORDER BY id DESC LIMIT ?").all(before, count);
    return (rows as Row[]).map(noteOf);
  }

  add({ name, link, message }: Draft, account?: string): Note {
    const note = JSON.stringify({ name, link: link || undefined, message, account });
    const [row] = this.#db.prepare("INSERT INTO notes (time, note) VALUES (?, ?) RETURNING *").all(Date.now(), note);
    this.#db.exec(`DELETE FROM notes WHERE id <= last_insert_rowid() - ${MAX_NOTES}`);
    return noteOf(row as Row);
  }
}

function noteOf({ id, time, note }: Row): Note {
  // Version 0.3 kept the URL of the writer's picture in the place of the account.
  const { picture = "", account = /\/pictures\/([^/?]+)\?/.exec(picture)?.[1], ...draft } = JSON.parse(note);
  return { id, time: new Date(time), ...draft, account };
}
