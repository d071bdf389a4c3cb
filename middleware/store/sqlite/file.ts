/** Checks what SQLite does not report: whether its file is gone, its log's size, and whether sharing is safe. */
import { builtinIfAny, warnIfWorkers } from "../../../router/internal/mod.ts";
import { report } from "../../../router/internal/stdio/report.ts";
import { firstRow } from "./connection.ts";
import type { SqliteDatabase } from "./types.ts";

/** The least time between two looks at the file, in milliseconds. */
const CHECK_INTERVAL = 100;

/** Watches a database file that has a write-ahead log. */
export class FileWatch {
  readonly #path: string;
  /** The inodes of the file and of its log, as they were first seen. */
  readonly #inodes = new Map<string, bigint>();
  #isLost = false;
  #nextCheck = 0;

  constructor(db: SqliteDatabase) {
    this.#path = String(firstRow(db.prepare("PRAGMA database_list"))![2]);
    this.#sizeOf(this.#path);
    this.#sizeOf(`${this.#path}-wal`);
  }

  /** Reports, once, a file that has been deleted or replaced. Gives the log's size, or 0 if no check was due. */
  check(): number {
    if (this.#isLost || performance.now() < this.#nextCheck) return 0;
    this.#nextCheck = performance.now() + CHECK_INTERVAL;
    this.#sizeOf(this.#path);
    return this.#sizeOf(`${this.#path}-wal`);
  }

  #sizeOf(path: string): number {
    let stats;
    try {
      stats = builtinIfAny("fs")?.statSync(path, { bigint: true, throwIfNoEntry: false });
    } catch {
      // Deno may be allowed to open the database, and not to look at its log.
      return 0;
    }
    if (stats && !this.#inodes.has(path)) this.#inodes.set(path, stats.ino);
    if (stats?.ino !== this.#inodes.get(path) && !this.#isLost) {
      this.#isLost = true;
      report("SQLite's file has been deleted or replaced, so what is stored now will be lost. Restart the app", path);
    }
    return Number(stats?.size ?? 0);
  }
}

/** SQLite fixed its "WAL-reset bug" in 3.51.3, and for two older lines in 3.50.7 and 3.44.6. */
export function warnOfOldSqlite(db: SqliteDatabase): void {
  const version = String(firstRow(db.prepare("SELECT sqlite_version()"))![0]);
  const [major, minor, patch] = version.split(".").map(Number);
  const firstFixed: Record<number, number> = { 44: 6, 50: 7, 51: 3 };
  if (major > 3 || minor > 51 || patch >= firstFixed[minor]) return;
  warnIfWorkers(
    `SQLite ${version} can, in rare cases, corrupt a file that several workers write to. ` +
      "Give sqliteStore a driver with SQLite 3.51.3 or later, or run one worker.",
  );
}
