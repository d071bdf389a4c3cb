/** Uses a connection that may be the app's own, and leaves it as it was found. */
import type { SqliteDatabase, SqliteStatement } from "./types.ts";

/** A connection's state. The drivers use different names for it. */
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

/** Throws if the app has a transaction open, is in the middle of a write, or has closed the database. */
export function checkIdle(db: SqliteDatabase): void {
  // This fails while the app iterates over the rows of a RETURNING clause. A rollback of ours would undo that write.
  // SAVEPOINT has its own call, since Bun 1.3 reports only the error of a text's last statement.
  db.exec("SAVEPOINT psi");
  db.exec("RELEASE psi");
  if (isKnownIdle(db)) return;
  db.exec("BEGIN");
  db.exec("COMMIT");
}

/**
 * Whether the app has a statement that it has not read to its end, as during `iterate()`. No driver reports this, but
 * VACUUM checks for it before it looks at its target. With a NULL target, VACUUM always fails and changes nothing.
 */
function hasOpenStatement(db: SqliteDatabase): boolean {
  try {
    db.exec("VACUUM INTO NULL");
  } catch (error) {
    if (/non-text filename/.test((error as Error)?.message)) return false;
  }
  return true;
}

/**
 * An open statement holds its whole connection to an old snapshot of the file. SQLite gives the write lock only on the
 * latest snapshot, so while a statement is open, a read takes that lock too, to be sure of current data.
 */
function begin(db: SqliteDatabase, writes: boolean): void {
  try {
    db.exec(writes || hasOpenStatement(db) ? "BEGIN IMMEDIATE" : "BEGIN DEFERRED");
  } catch (cause) {
    if (!/is locked/.test((cause as Error)?.message) || !hasOpenStatement(db)) throw cause;
    throw new Error("The connection has statements in progress, and another one has written since", { cause });
  }
}

/** Runs `work` on the latest state of the file, or throws. */
export function inTransaction<T>(db: SqliteDatabase, writes: boolean, work: () => T): T {
  begin(db, writes);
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
