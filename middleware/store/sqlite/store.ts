import { checkCount, checkOptions, optionError } from "../../../router/internal/mod.ts";
import type { RecordChange, Store } from "../common/types.ts";
import { type Database, Records, settingsOf } from "../records/records.ts";
import { storeOver } from "../records/store.ts";
import { Batches } from "./batches.ts";
import { checkIdle } from "./connection.ts";
import { diagnose } from "./diagnosis.ts";
import { Pragmas } from "./pragmas.ts";
import { SchemaError } from "./schema.ts";
import { Table, type TableOptions } from "./table.ts";
import type { SqliteDatabase, SqliteStoreOptions } from "./types.ts";

const OPTIONS = ["db", "prefix", "maxCacheBytes", "maxTransientBytes", "timeout", "onOutage", "now"];

/**
 * Keeps sessions, limits, slots, cached values, gates, topics and idempotency keys in a SQLite file. They outlast a
 * restart, and all processes that open the file share them. The file is switched to a write-ahead log.
 *
 * @throws If an option is wrong, or a newer release of Psi has made the tables.
 *
 * @example
 * ```ts
 * import { DatabaseSync } from "node:sqlite";
 * import { rateLimit } from "@psijs/psi/middleware";
 * import { sessions } from "@psijs/psi/session";
 * import { sqliteStore } from "@psijs/psi/sqlite";
 *
 * const store = sqliteStore({ db: new DatabaseSync(":memory:") }); // in an app, a file
 * sessions({ store });
 * rateLimit({ limit: 100, window: 60_000, store, name: "api" });
 * ```
 */
export function sqliteStore(options: SqliteStoreOptions): Store {
  checkOptions("sqliteStore", options, OPTIONS);
  const { db, prefix = "psi_", maxCacheBytes: cached = 2 ** 26, maxTransientBytes: transient = 2 ** 26 } = options;
  if (typeof db?.exec !== "function" || typeof db.prepare !== "function" || db.exec.constructor.name !== "Function") {
    throw optionError("sqliteStore", "db must be an open, synchronous database of node:sqlite, bun:sqlite or libsql");
  }
  if (typeof prefix !== "string" || !/^(?!sqlite_)[a-z]\w*$/i.test(prefix)) {
    throw optionError("sqliteStore", `prefix must be a plain name such as "psi_", not ${JSON.stringify(prefix)}`);
  }
  checkCount("sqliteStore", "maxCacheBytes", cached);
  checkCount("sqliteStore", "maxTransientBytes", transient);
  const settings = settingsOf("sqliteStore", options);
  const database = databaseOf(db, { prefix, bounds: { cached, transient }, now: settings.now }, settings.timeout);
  return storeOver(new Records(database, settings));
}

function databaseOf(db: SqliteDatabase, options: TableOptions, timeout: number): Database {
  let table: Table | undefined;
  function open(): Table {
    checkIdle(db);
    return table ??= new Pragmas(db, { busy_timeout: 0 }).during(() => new Table(db, options));
  }
  try {
    open();
  } catch (error) {
    // Any other fault may be temporary. Each later call retries, and reports the fault.
    if (error instanceof SchemaError) throw optionError("sqliteStore", error.message);
  }

  const [reads, writes] = [new Batches(open, false, timeout), new Batches(open, true, timeout)];
  return {
    name: "SQLite",
    diagnose,
    read: (key) =>
      new Promise((resolve, reject) => reads.add((table) => resolve.bind(undefined, table.read(key)), reject)),
    update: (key, change) =>
      new Promise((resolve, reject) => writes.add((table) => apply(table, key, change, resolve, reject), reject)),
  };
}

/** A record that cannot be understood fails its own call, and not the whole transaction. */
function apply(table: Table, key: string, change: RecordChange, resolve: () => void, reject: (error: unknown) => void) {
  const found = table.find(key);
  let record;
  try {
    record = change(found);
  } catch (error) {
    return () => reject(error);
  }
  if (record) table.replace(key, found, record);
  return resolve;
}
