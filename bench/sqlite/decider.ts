/** Makes decisions on a SQLite file for a moment whenever it is sent a number in flight, and prints how many a second. */
import process from "node:process";
import { createInterface } from "node:readline";
import Libsql from "libsql";
import flexible from "rate-limiter-flexible";
import { createLimiter } from "../../dist/middleware/limit/mod.js";
import { sqliteStore } from "../../dist/middleware/store/sqlite/mod.js";

const [contestant, path] = process.argv.slice(2);
const [KEYS, LIMIT, WINDOW, SAMPLE_TIME] = [10_000, 1_000_000, 600_000, 300];

function psiOn(db: Parameters<typeof sqliteStore>[0]["db"]): (key: string) => Promise<unknown> {
  const store = sqliteStore({ db, timeout: 10_000, onOutage: "deny" });
  const limiter = createLimiter({ limit: LIMIT, window: WINDOW, store, name: "api" });
  return (key) =>
    limiter.take(key).then(({ allowed }) => allowed || Promise.reject(new Error("SQLite was out of reach")));
}

async function open(): Promise<(key: string) => Promise<unknown>> {
  if (contestant === "Psi") return psiOn(new Libsql(path));
  if (contestant === "Psi on node:sqlite") return psiOn(new (await import("node:sqlite")).DatabaseSync(path));
  // It takes the interface of better-sqlite3, which libsql has. It gets the pragmas that Psi sets for itself.
  const storeClient = new Libsql(path);
  storeClient.exec("PRAGMA busy_timeout = 10000; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
  const options = {
    storeClient,
    storeType: "better-sqlite3",
    tableName: "limits",
    points: LIMIT,
    duration: WINDOW / 1000,
  };
  return await new Promise((resolve) => {
    const limiter = new flexible.RateLimiterSQLite(options, () => resolve((key) => limiter.consume(key)));
  });
}

const decide = await open();
console.log("ready");
for await (const inFlight of createInterface({ input: process.stdin })) {
  const start = performance.now();
  let count = 0;
  await Promise.all(Array.from({ length: Number(inFlight) }, async () => {
    for (; performance.now() < start + SAMPLE_TIME; count++) {
      const client = Math.floor(Math.random() * KEYS);
      await decide(`10.0.${client >> 8}.${client & 255}`);
    }
  }));
  console.log(`${count / (performance.now() - start) * 1000}`);
}
