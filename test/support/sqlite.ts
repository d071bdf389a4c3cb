import process from "node:process";
import { sqliteStore } from "@psijs/psi/sqlite";
import { folder } from "./folder.ts";
import { release, runtime } from "./runtime.ts";

/** The database classes that this runtime has, its usual one first. */
export const drivers = {
  ...runtime === "bun" && { "bun:sqlite": (await import("bun:sqlite")).Database },
  ...!release.startsWith("node 20.") && release !== "bun 1.3" &&
    { "node:sqlite": process.getBuiltinModule("node:sqlite").DatabaseSync },
  libsql: (await import("libsql")).default,
};

export const [usualDriver] = Object.keys(drivers);

/** A new file. Each `connect()` and `store()` stands for another process: `using file = sqliteFile()`. */
export function sqliteFile(driver = usualDriver) {
  const dir = folder();
  const connections = [];
  const file = {
    path: dir.path("state.db"),
    connect: () => connections[connections.push(new drivers[driver](file.path)) - 1],
    /** A busy machine cannot push it into an outage, and it shows if anything else does. */
    store: (options = {}) =>
      sqliteStore({ timeout: 20_000, onOutage: "deny", ...options, db: options.db ?? file.connect() }),
    [Symbol.dispose]() {
      for (const db of connections) {
        try {
          db.close();
        } catch {
          // The test has closed it.
        }
      }
      dir[Symbol.dispose]();
    },
  };
  return file;
}

export const rowsOf = (db, sql) => db.prepare(sql).all().map(Object.values);
