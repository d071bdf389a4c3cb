import type { CommonStoreOptions } from "../common/types.ts";

/** A prepared statement, as every driver has it. */
export interface SqliteStatement {
  /** Runs it, and gives its rows. */
  all(...values: (string | number)[]): unknown[];
  /** Runs it. */
  run(...values: (string | number)[]): unknown;
}

/** An open database of `node:sqlite`, `bun:sqlite` or `libsql`. */
export interface SqliteDatabase {
  /** Runs statements that have no result. */
  exec(sql: string): unknown;
  /** Compiles one statement. */
  prepare(sql: string): SqliteStatement;
}

/** The options of {@linkcode sqliteStore}. */
export interface SqliteStoreOptions extends CommonStoreOptions {
  /** The database. Prefer a connection and a file that the app does not use itself. Closing it is up to you. */
  readonly db: SqliteDatabase;
  /**
   * What the names of Psi's tables start with.
   * @default `psi_`
   */
  readonly prefix?: string;
  /**
   * The bound on all cached values. Past it, the oldest go.
   * @default 64 MiB
   */
  readonly maxCacheBytes?: number;
  /**
   * The bound on gates, on sessions without a login, and on counts that lock nobody out.
   * @default 64 MiB
   */
  readonly maxTransientBytes?: number;
}
