import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createLimiter } from "@psijs/psi/limit";
import { captureConsole } from "../../../support/console.ts";
import { root } from "../../../support/runtime.ts";
import { drivers, rowsOf, sqliteFile } from "../../../support/sqlite.ts";
import { assertOpensSample, writeSample } from "../sample.ts";

/** A dump of version 1. It must open in every later release. */
const DUMP = readFileSync(join(root, "test/fixtures/sqlite-1.sql"), "utf8");

function contentsOf(db) {
  const schema = rowsOf(db, "SELECT sql FROM sqlite_master WHERE sql NOT NULL").map(([sql]) =>
    sql.replace(/\s+/g, " ")
  );
  return [schema.sort(), rowsOf(db, "SELECT * FROM psi_meta"), rowsOf(db, "SELECT * FROM psi_records")];
}

for (const driver of Object.keys(drivers)) {
  test(`${driver}: a file of version 1 opens whole, and is what Psi writes`, async () => {
    using old = sqliteFile(driver);
    using fresh = sqliteFile(driver);
    old.connect().exec(DUMP);
    await writeSample((now) => fresh.store({ now }));
    assert.deepEqual(contentsOf(fresh.connect()), contentsOf(old.connect()));
    await assertOpensSample((now) => old.store({ now }));
  });

  test(`${driver}: a newer version is refused and left untouched, also if it comes later`, async () => {
    using file = sqliteFile(driver);
    const db = file.connect();
    db.exec(`${DUMP} UPDATE psi_meta SET version = 2`);
    const before = readFileSync(file.path);
    assert.throws(
      () => file.store(),
      /sqliteStore: its psi_ tables have version 2, and this release of Psi knows only 1/,
    );
    assert.ok(readFileSync(file.path).equals(before));

    using errors = captureConsole("error");
    db.exec("UPDATE psi_meta SET version = 1");
    const limiter = createLimiter({ limit: 5, window: 60_000, store: file.store() });
    db.exec("UPDATE psi_meta SET version = 2");
    const contents = contentsOf(db);
    assert.deepEqual([(await limiter.take("k")).allowed, contentsOf(db)], [false, contents]);
    assert.match(errors.lines.join(), /another release of Psi/);
  });
}
