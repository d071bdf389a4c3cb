/** Uses a connection that may be the app's own, and leaves it as it was found. */
import type { SqliteDatabase, SqliteStatement } from "./types.ts";

/** What drivers say of their state, each under other names. */
interface DriverState {
  readonly open?: unknown;
  readonly isTransaction?: boolean;
  readonly inTransaction?: boolean;
}

/** The first row's values in order, whether the driver has been set to give objects or arrays. */
export function firstRow(statement: SqliteStatement, ...values: (string | number)[]): unknown[] | undefined {
  const [row] = statement.all(...values);
  return row === undefined ? undefined : Object.values(row as object);
}

/** False where the driver does not tell, and after `close`. */
function isKnownIdle(db: SqliteDatabase): boolean {
  const state = db as DriverState;
  try {
    // libsql ends the process if it is asked anything else once it is closed.
    return state.open !== false && (state.isTransaction ?? state.inTransaction) === false;
  } catch {
    return false;
  }
}

/** Throws if the app has a transaction open, or has closed the database. */
export function checkIdle(db: SqliteDatabase): void {
  if (isKnownIdle(db)) return;
  db.exec("BEGIN");
  db.exec("COMMIT");
}

export function inTransaction<T>(db: SqliteDatabase, kind: "IMMEDIATE" | "DEFERRED", work: () => T): T {
  db.exec(`BEGIN ${kind}`);
  try {
    const result = work();
    db.exec("COMMIT");
    return result;
  } catch (error) {
    try {
      db.exec("ROLLBACK");
    } catch {
      // After some errors, such as a full disk, SQLite has rolled back by itself.
    }
    throw error;
  }
}
