/** The statements on the table of records, and the bounds on its size. */
import { utf8Length } from "../../../router/internal/mod.ts";
import type { NewRecord, StoreRecord } from "../common/types.ts";
import { firstRow, inTransaction } from "./connection.ts";
import { FileWatch, warnOfOldSqlite } from "./file.ts";
import { Pragmas } from "./pragmas.ts";
import { checkVersion, setUp } from "./schema.ts";
import type { SqliteDatabase, SqliteStatement } from "./types.ts";

/** About what a row and its index entries take besides its key and text. */
const ROW_OVERHEAD = 80;
/** How many expired rows a transaction deletes, besides two for each that it writes. */
const SWEEP_SIZE = 32;
/** How long after its expiry a rewritten row may be swept. The slack lets most rewrites leave the indexes alone. */
const SWEEP_SLACK = 60_000;
/** How many bytes may be written between two evictions. After a bound is lowered, each evicts this much extra. */
const EVICTION_STEP = 64 * 1024;
/** After about this many pages, the write-ahead log is copied into the file and starts again. */
const LOG_PAGES = 2000;
const PAGE_SIZE = 4096;
/** A log that has grown past this many bytes, as it does behind a long read, is emptied as soon as it can be. */
const MAX_LOG_SIZE = 16 * 2 ** 20;

/** No waiting for a lock, no waiting for the disk at each commit, and no checkpoints but ours. */
const WITH_LOG = { busy_timeout: 0, synchronous: 1, wal_autocheckpoint: 0 };

export interface TableOptions {
  readonly prefix: string;
  readonly bounds: { readonly cached: number; readonly transient: number };
  readonly now: () => number;
}

export interface Row extends StoreRecord {
  readonly id: number;
  readonly retention: string;
  readonly due: number;
}

type Statement =
  | "version"
  | "meta"
  | "read"
  | "find"
  | "amend"
  | "put"
  | "remove"
  | "sweep"
  | "evict"
  | "restartLog"
  | "emptyLog";

export class Table {
  readonly #db: SqliteDatabase;
  readonly #options: TableOptions;
  readonly #pragmas: Pragmas<string>;
  readonly #sql: Readonly<Record<Statement, SqliteStatement>>;
  readonly #file: FileWatch | undefined;
  /** What this transaction has written since its last eviction. */
  #written = { rows: 0, bytes: 0 };
  /** How many more bytes this transaction can write, and still surely stay within both bounds. */
  #room = 0;
  #pagesInLog = 0;

  /** Throws if the file is locked. The caller must have turned `busy_timeout` off. */
  constructor(db: SqliteDatabase, options: TableOptions) {
    this.#db = db;
    this.#options = options;
    const hasLog = setUp(db, options.prefix);
    this.#pragmas = new Pragmas<string>(db, hasLog ? WITH_LOG : { busy_timeout: 0 });
    const [meta, records] = [`${options.prefix}meta`, `${options.prefix}records`];
    this.#sql = {
      version: db.prepare(`SELECT version FROM ${meta}`),
      // `due` may be past 2^53, where node:sqlite refuses to read an integer.
      meta: db.prepare(
        `SELECT version, cached, transient, (SELECT min(due) FROM ${records}) + 0.0 AS due FROM ${meta}`,
      ),
      read: db.prepare(`SELECT text, expires FROM ${records} WHERE key = ?`),
      find: db.prepare(`SELECT text, expires, id, retention, due + 0.0 AS due FROM ${records} WHERE key = ?`),
      amend: db.prepare(`UPDATE ${records} SET expires = ?, size = ?, text = ? WHERE id = ?`),
      put: db.prepare(`INSERT INTO ${records} (key, retention, due, expires, size, text) VALUES (?, ?, ?, ?, ?, ?)`),
      remove: db.prepare(`DELETE FROM ${records} WHERE id = ?`),
      sweep: db.prepare(`DELETE FROM ${records} WHERE id IN (SELECT id FROM ${records} WHERE due <= ? LIMIT ?)`),
      evict: db.prepare(
        `DELETE FROM ${records} WHERE id = (SELECT min(id) FROM ${records} WHERE retention = ?) RETURNING size`,
      ),
      restartLog: db.prepare("PRAGMA main.wal_checkpoint(RESTART)"),
      emptyLog: db.prepare("PRAGMA main.wal_checkpoint(TRUNCATE)"),
    };
    if (hasLog) warnOfOldSqlite(db);
    this.#file = hasLog ? new FileWatch(db) : undefined;
  }

  /** Like `find`, without what only a write needs. Deno's driver is slow for each column. */
  read(key: string): StoreRecord | undefined {
    const row = firstRow(this.#sql.read, key);
    return row && { text: row[0], expires: row[1] } as StoreRecord;
  }

  find(key: string): Row | undefined {
    const row = firstRow(this.#sql.find, key);
    return row && { text: row[0], expires: row[1], id: row[2], retention: row[3], due: row[4] } as Row;
  }

  /** Only inside `transaction`, with what `find` has given there. */
  replace(key: string, old: Row | undefined, { text, expires, retention }: NewRecord): void {
    const size = 2 * utf8Length(key) + utf8Length(text) + ROW_OVERHEAD;
    this.#written.rows++;
    this.#written.bytes += size;
    this.#room -= size;
    this.#pagesInLog += 2 + size / PAGE_SIZE;
    // A record that is larger than its bound would push all others out, and then itself.
    const isKept = expires > 0 && (retention === "vital" || size <= this.#options.bounds[retention]);
    if (isKept && old?.retention === retention && expires <= old.due && retention !== "cached") {
      return void this.#sql.amend.run(expires, size, text, old.id);
    }
    // A new id makes the row the last to be evicted.
    if (old) this.#sql.remove.run(old.id);
    const due = old ? Math.min(expires + SWEEP_SLACK, Number.MAX_SAFE_INTEGER) : expires;
    if (isKept) this.#sql.put.run(key, retention, due, expires, size, text);
    if (this.#written.bytes > EVICTION_STEP) this.#makeRoom();
  }

  /** Throws at once if another connection has the lock. A write transaction also deletes a few expired rows. */
  transaction<T>(writes: boolean, work: () => T): T {
    return this.#pragmas.during((own) => {
      const result = inTransaction(this.#db, writes, () => {
        const { prefix, bounds, now } = this.#options;
        const [version, cached, transient, due] = firstRow(writes ? this.#sql.meta : this.#sql.version) ?? [];
        // A newer release may have migrated the file since.
        checkVersion(version, prefix);
        if (!writes) return work();
        this.#room = Math.min(bounds.cached - Number(cached), bounds.transient - Number(transient));
        this.#written = { rows: 0, bytes: 0 };
        const result = work();
        if (this.#room < 0 || Number(due ?? Infinity) <= now()) this.#makeRoom();
        return result;
      });
      const logSize = this.#file?.check() ?? 0;
      if (own.wal_autocheckpoint > 0) this.#checkpointIfDue(logSize > MAX_LOG_SIZE);
      return result;
    });
  }

  #makeRoom(): void {
    const { bounds, now } = this.#options;
    this.#sql.sweep.run(Math.floor(now()), SWEEP_SIZE + 2 * this.#written.rows);
    const [, cached, transient] = firstRow(this.#sql.meta)!;
    for (const [retention, total] of [["cached", cached], ["transient", transient]] as const) {
      let excess = Math.min(Number(total) - bounds[retention], this.#written.bytes + EVICTION_STEP);
      while (excess > 0) excess -= Number(firstRow(this.#sql.evict, retention)?.[0] ?? Infinity);
    }
    this.#written = { rows: 0, bytes: 0 };
  }

  /** SQLite's automatic checkpoints let others write meanwhile, so with two busy processes the log never restarts. */
  #checkpointIfDue(isLogTooLarge: boolean): void {
    if (this.#pagesInLog < LOG_PAGES && !isLogTooLarge) return;
    this.#pagesInLog = 0.9 * LOG_PAGES;
    try {
      const [isBusy] = firstRow(isLogTooLarge ? this.#sql.emptyLog : this.#sql.restartLog)!;
      if (!Number(isBusy)) this.#pagesInLog = 0;
    } catch {
      // The transaction is already committed. If the fault lasts, the next transaction reports it.
    }
  }
}
