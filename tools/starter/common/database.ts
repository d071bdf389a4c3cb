import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { sqliteStore } from "@psijs/psi/sqlite";

type Connection = InstanceType<typeof DatabaseSync>;

/** Opens two files: app.db for your tables, and state.db for Psi's store. So neither waits for the other. */
export function openDatabase(folder: string, migrations: URL) {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const [db, state] = ["app.db", "state.db"].map((name) => new DatabaseSync(join(folder, name)));
  db.exec("PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON");
  migrate(db, migrations);
  return {
    /** Runs a statement, and gives its rows. Each `${value}` is a parameter, so it cannot inject SQL. */
    sql: <Row>(text: TemplateStringsArray, ...values: (string | number)[]) =>
      db.prepare(text.join("?")).all(...values) as Row[],
    store: sqliteStore({ db: state }),
    closeDatabase() {
      for (const connection of [db, state]) {
        connection.exec("PRAGMA wal_checkpoint(TRUNCATE)"); // leaves all data in the one file
        connection.close();
      }
    },
  };
}

/** Runs the migrations that are new: all of them, or none. The lock keeps out a process that starts at the same time. */
function migrate(db: Connection, folder: URL) {
  const names = readdirSync(folder).filter((name) => /^[^.].*\.sql$/.test(name)).sort();
  db.exec("BEGIN IMMEDIATE");
  const [{ user_version: done }] = db.prepare("PRAGMA user_version").all() as { user_version: number }[];
  for (const [index, name] of names.entries()) {
    try {
      if (parseInt(name) !== index + 1) throw new Error(`Its name must start with the number ${index + 1}`);
      if (index < done) continue;
      db.exec(readFileSync(new URL(name, folder), "utf8"));
      db.exec(`PRAGMA user_version = ${index + 1}`);
    } catch (cause) {
      db.close(); // rolls back
      throw new Error(`The migration ${name} failed`, { cause });
    }
  }
  db.exec("COMMIT");
}
