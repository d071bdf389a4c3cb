import { HttpError } from "@psijs/psi";
import type { Database } from "../database.ts";

const MAX_ACCOUNTS = 1000;

export interface Account {
  /** In lower case. It is also the user's id in the session. */
  name: string;
  hash: string;
  pictureType?: string | null;
  pictureVersion?: string | null;
}

export class Accounts {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
    db.exec(`CREATE TABLE IF NOT EXISTS accounts
      (name TEXT PRIMARY KEY, hash TEXT NOT NULL, pictureType TEXT, pictureVersion TEXT)`);
  }

  find(name: string): Account | undefined {
    return this.#db.prepare("SELECT * FROM accounts WHERE name = ?").all(name)[0] as Account | undefined;
  }

  checkRoom(): void {
    const isFull = this.#db.prepare("SELECT 1 FROM accounts LIMIT 1 OFFSET ?").all(MAX_ACCOUNTS - 1).length > 0;
    if (isFull) throw new HttpError(503, "The guestbook has no room for more accounts.");
  }

  /** Tells whether the name was free. */
  add({ name, hash, pictureType = null, pictureVersion = null }: Account): boolean {
    const insert = this.#db.prepare("INSERT OR IGNORE INTO accounts VALUES (?, ?, ?, ?)");
    return insert.run(name, hash, pictureType, pictureVersion).changes > 0;
  }

  setHash(name: string, hash: string): void {
    this.#db.prepare("UPDATE accounts SET hash = ? WHERE name = ?").run(hash, name);
  }

  setPicture(name: string, type: string): void {
    this.#db.prepare("UPDATE accounts SET pictureType = ?, pictureVersion = ? WHERE name = ?")
      .run(type, Date.now().toString(36), name);
  }
}
