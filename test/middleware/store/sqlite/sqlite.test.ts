import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { createCache } from "@psijs/psi/cache";
import { createLimiter } from "@psijs/psi/limit";
import { coalesce } from "@psijs/psi/middleware";
import { sqliteStore } from "@psijs/psi/sqlite";
import { captureConsole } from "../../../support/console.ts";
import { call } from "../../../support/http.ts";
import { drivers, rowsOf, sqliteFile } from "../../../support/sqlite.ts";
import { sleep, until } from "../../../support/wait.ts";
import { START } from "../../limit/traffic.ts";
import { sessionApp } from "../../session/app.ts";
import { useEverything } from "../everything.ts";

const HOUR = 3_600_000;
const limiterOn = (store, limit = 5, window = HOUR) =>
  createLimiter({ limit, window, algorithm: "gcra", store, name: "n" });
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const userOf = (visit) => visit((session) => session.user ?? null);

test("sqliteStore checks its options at start-up", () => {
  using file = sqliteFile();
  const db = file.connect();
  const promising = { async exec() {}, prepare() {} };
  for (
    const bad of [{ db: "a.db" }, { db: promising }, { prefix: "a b" }, { maxCacheBytes: 0 }, { onOutage: "open" }]
  ) {
    assert.throws(() => sqliteStore({ db, ...bad }), new RegExp(`sqliteStore: ${Object.keys(bad)[0]} must`));
  }
});

for (const driver of Object.keys(drivers)) {
  test(`${driver}: it keeps to its prefix, leaves the app's pragmas, and works in memory too`, async () => {
    using file = sqliteFile(driver);
    const db = file.connect();
    db.exec("CREATE TABLE notes (text); PRAGMA busy_timeout = 1234; PRAGMA synchronous = FULL");
    const store = file.store({ db, prefix: "own_" });
    db.exec("PRAGMA busy_timeout = 4321");
    await useEverything(store);
    const tables = rowsOf(db, "SELECT DISTINCT tbl_name FROM sqlite_master ORDER BY 1").flat();
    const pragmas = ["busy_timeout", "synchronous", "wal_autocheckpoint", "journal_mode"].flatMap((name) =>
      rowsOf(db, `PRAGMA ${name}`)[0]
    );
    assert.deepEqual([tables, pragmas], [["notes", "own_meta", "own_records"], [4321, 2, 1000, "wal"]]);
    await useEverything(sqliteStore({ db: new drivers[driver](":memory:"), onOutage: "deny" }));
  });

  test(`${driver}: it waits for the app's own transaction, and neither joins nor ends it`, async () => {
    using file = sqliteFile(driver);
    const db = file.connect();
    db.exec("CREATE TABLE notes (text)");
    for (const ending of ["ROLLBACK", "COMMIT"]) {
      db.exec("BEGIN; INSERT INTO notes VALUES ('a')");
      const limiter = limiterOn(file.store({ db }));
      const pending = [limiter.take("k"), limiter.peek("other")];
      assert.equal(await Promise.race([...pending, sleep(50).then(() => "waiting")]), "waiting");
      db.exec(ending);
      assert.equal((await Promise.all(pending))[0].remaining, ending === "ROLLBACK" ? 4 : 3);
    }
    assert.deepEqual(rowsOf(db, "SELECT * FROM notes"), [["a"]]);
  });

  test(`${driver}: the calls of one turn share a transaction, and wait for a lock without blocking`, async () => {
    using file = sqliteFile(driver);
    const [db, other] = [file.connect(), file.connect()];
    let commits = 0;
    const exec = (sql) => (db.exec(sql), commits += sql === "COMMIT");
    // If the store blocked, nothing could give the lock back.
    db.exec("PRAGMA busy_timeout = 600000");
    other.exec("BEGIN EXCLUSIVE");
    const limiter = limiterOn(
      file.store({ db: { exec, prepare: (sql) => db.prepare(sql), inTransaction: false } }),
      500,
    );
    for (const remaining of [300, 100]) {
      const pending = times(200, () => limiter.take("k"));
      await sleep(30);
      other.exec("COMMIT");
      assert.equal((await pending).at(-1).remaining, remaining);
      other.exec("BEGIN EXCLUSIVE");
    }
    assert.ok(commits < 100, `${commits} commits`);
  });

  const FAULTS = {
    "file is locked": (_db, file) => {
      const other = file.connect();
      other.exec("BEGIN IMMEDIATE");
      return () => other.exec("COMMIT");
    },
    "file is read-only": (db) => (db.exec("PRAGMA query_only = 1"), () => db.exec("PRAGMA query_only = 0")),
    "disk or file is full": (
      db,
    ) => (db.exec("PRAGMA max_page_count = 1"), () => db.exec("PRAGMA max_page_count = 9999")),
  };

  for (const [cause, begin] of Object.entries(FAULTS)) {
    test(`${driver}: when the ${cause}, onOutage applies, the log says so once, and logins go on`, async () => {
      using errors = captureConsole("error");
      using warnings = captureConsole("warn");
      using file = sqliteFile(driver);
      const db = file.connect();
      const [store, lenient] = ["deny", "local"].map((onOutage) => file.store({ db, timeout: 30, onOutage }));
      const { visitor } = sessionApp({ store });
      const visit = visitor();
      await visit((session) => session.login("ada"));
      const end = begin(db, file);
      const large = (session) => session.set("text", "a".repeat(20_000));
      assert.deepEqual([await visitor()(large), await visitor()(large), await userOf(visit)], [503, 503, "ada"]);
      assert.equal(errors.lines.length, 1);
      assert.match(errors.lines[0], new RegExp(`^SQLite's ${cause}, so onOutage "deny" applies`));
      assert.equal(
        (await createCache({ store: lenient, name: "c" }).get("k", () => "a".repeat(20_000))).length,
        20_000,
      );
      end();
      await until(async () => await visitor()(large) !== 503 && warnings.lines.length > 0);
      assert.deepEqual(warnings.lines, ["SQLite works again, and state is shared again."]);
    });
  }

  test(`${driver}: a corrupt file and a closed connection are outages too`, async () => {
    using errors = captureConsole("error");
    using file = sqliteFile(driver);
    const garbage = "This is no database. ".repeat(500);
    writeFileSync(file.path, garbage);
    assert.equal((await limiterOn(file.store()).take("k")).allowed, false);
    assert.equal(readFileSync(file.path, "utf8"), garbage);

    using closed = sqliteFile(driver);
    const db = closed.connect();
    const limiter = limiterOn(closed.store({ db, onOutage: "local" }));
    db.close();
    assert.deepEqual([(await limiter.take("k")).remaining, (await limiter.peek("k")).remaining], [4, 4]);
    assert.deepEqual(errors.lines.map((line) => line.split(",")[0]), [
      "SQLite's file is corrupt",
      "SQLite's connection is closed",
    ]);
  });
}

test("a flood of one-time keys stops growing the file, and pushes out no login, lockout or eviction", async () => {
  using file = sqliteFile();
  const db = file.connect();
  const store = file.store({ db, maxCacheBytes: 200_000, maxTransientBytes: 200_000 });
  const [limiter, cache] = [limiterOn(store), createCache({ store, name: "c", freshFor: HOUR, ttl: HOUR })];
  const { visitor } = sessionApp({ store });
  const visit = visitor();
  await visit((session) => session.login("ada"));
  await limiter.take("guesser", 5);
  await call(new Router().use(coalesce({ ttl: HOUR, store })).post("/", () => Response.json(1)), "/", {
    method: "POST",
  });

  const sizes = [];
  for (let round = 0; round < 12; round++) {
    await times(1000, (index) => limiter.take(`${round}.${index}`));
    await times(100, (index) => cache.set(`evicted:${round}.${index}`, "a".repeat(2000)));
    await times(50, () => visitor()((session) => session.set("cart", "a".repeat(2000))));
    db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    sizes.push(statSync(file.path).size);
  }
  assert.ok(sizes.at(-1) <= sizes[4] * 1.1 && sizes.at(-1) < 1e6, `${sizes}`);
  assert.deepEqual([await userOf(visit), (await limiter.take("guesser")).allowed], ["ada", false]);
  assert.equal(rowsOf(db, "SELECT 1 FROM psi_records WHERE retention = 'vital' AND key LIKE '%evicted:%'").length, 1);
  await cache.set("too large", "a".repeat(200_000));
  assert.deepEqual([(await cache.get("evicted:11.99", () => "")).length, await cache.get("too large", () => "")], [
    2000,
    "",
  ]);
  const sums = "SELECT sum(size) FROM psi_records WHERE retention != 'vital' GROUP BY retention ORDER BY retention";
  assert.deepEqual(rowsOf(db, "SELECT cached, transient FROM psi_meta")[0], rowsOf(db, sums).flat());
});

test("expired rows go a few at a time, also from a full file", async () => {
  using _errors = captureConsole("error");
  using file = sqliteFile();
  let time = START;
  const db = file.connect();
  const store = file.store({ db, now: () => time });
  const count = () => rowsOf(db, "SELECT count(*) FROM psi_records")[0][0];
  await times(1000, (index) => limiterOn(store, 1).take(`${index}`));
  time += HOUR;
  await limiterOn(store).take("later");
  assert.ok(count() > 900 && count() < 1000, `${count()} rows`);

  db.exec("PRAGMA max_page_count = 1");
  const cache = createCache({ store, name: "c" });
  await until(async () => (await cache.set("k", "a".repeat(30_000)), count() < 3));
});

test("a record that cannot be read fails only its own call", async () => {
  using errors = captureConsole("error");
  using file = sqliteFile();
  const limiter = limiterOn(file.store());
  await limiter.take("broken");
  file.connect().exec("UPDATE psi_records SET text = '{'");
  const decisions = await Promise.all([limiter.take("broken"), limiter.take("whole")]);
  assert.deepEqual([decisions.map(({ allowed }) => allowed), errors.lines.length], [[false, true], 1]);
});
