/** Opens an example's SQLite file. */
import process from "node:process";

/** As much as the examples use of any driver. */
export interface Database {
  exec(sql: string): unknown;
  prepare(sql: string): {
    all(...values: (string | number | null)[]): unknown[];
    run(...values: (string | number | null)[]): { changes: number | bigint };
  };
  close(): unknown;
}

type Driver = new (path: string) => Database;

const builtIn = process.getBuiltinModule("node:sqlite") as { DatabaseSync: Driver } | undefined;
// Node 20 has no SQLite of its own.
const Driver: Driver = builtIn?.DatabaseSync ?? (await import("libsql")).default;

export function openDatabase(path: string): Database {
  const db = new Driver(path);
  // The app's own statements wait for another worker's write.
  db.exec("PRAGMA busy_timeout = 5000");
  return db;
}

/** Leaves all data in the one file. Some drivers' `close` leaves the latest writes in the write-ahead log. */
export function closeDatabase(db: Database): void {
  db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  db.close();
}

/** Takes the write lock first, so that no other worker changes what `work` has read. */
export function inTransaction<T>(db: Database, work: () => T): T {
  db.exec("BEGIN IMMEDIATE");
  try {
    const result = work();
    db.exec("COMMIT");
    return result;
  } catch (error) {
    db.exec("ROLLBACK");
    throw error;
  }
}

/** A secret that is made once, so that every worker and every restart has the same. */
export function storedSecret(db: Database): string {
  db.exec("CREATE TABLE IF NOT EXISTS secrets (name TEXT PRIMARY KEY, value TEXT NOT NULL)");
  db.prepare("INSERT OR IGNORE INTO secrets VALUES ('cookie', ?)").run(crypto.randomUUID());
  return (db.prepare("SELECT value FROM secrets WHERE name = 'cookie'").all() as { value: string }[])[0].value;
}
