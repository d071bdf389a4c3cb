/** Changes a connection's settings temporarily, so that the app's own statements keep the app's settings. */
import { firstRow } from "./connection.ts";
import type { SqliteDatabase, SqliteStatement } from "./types.ts";

export class Pragmas<Name extends string> {
  readonly #db: SqliteDatabase;
  readonly #wanted: [name: Name, value: number, ask: SqliteStatement][];

  constructor(db: SqliteDatabase, wanted: Record<Name, number>) {
    this.#db = db;
    this.#wanted = (Object.keys(wanted) as Name[]).map((name) => [name, wanted[name], db.prepare(`PRAGMA ${name}`)]);
    // A statement's first run gives the value from when it was prepared.
    for (const [, , ask] of this.#wanted) ask.all();
  }

  /** Runs `work` with the wanted settings, and passes it the app's original values. */
  during<T>(work: (own: Record<Name, number>) => T): T {
    const own = {} as Record<Name, number>;
    let [setting, restoring] = ["", ""];
    for (const [name, value, ask] of this.#wanted) {
      if ((own[name] = Number(firstRow(ask)![0])) === value) continue;
      setting += `PRAGMA ${name} = ${value};`;
      restoring += `PRAGMA ${name} = ${own[name]};`;
    }
    if (!setting) return work(own);
    try {
      this.#db.exec(setting);
      return work(own);
    } finally {
      this.#db.exec(restoring);
    }
  }
}
