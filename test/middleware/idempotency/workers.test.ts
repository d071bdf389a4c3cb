import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { assertExit, startServer, withCluster } from "../../router/server/support.ts";
import { sqliteFile } from "../../support/sqlite.ts";
import { sleep, until } from "../../support/wait.ts";

const start = (file) => startServer({}, { FILE: file.path }, "test/middleware/idempotency/server.ts");

async function order({ url }, ms) {
  const response = await fetch(`${url}/${ms}`, {
    method: "POST",
    headers: { "idempotency-key": `${ms}`, connection: "close" },
  });
  await response.text();
  return response.status;
}

test("a stop saves the result of a handler that runs on after its timeout", withCluster, async () => {
  using file = sqliteFile();
  await using first = await start(file);
  const statuses = await Promise.all(Array.from({ length: 12 }, () => order(first, 3500)));
  assert.deepEqual(statuses.sort(), [...Array(11).fill(409), 504]);
  first.signal("SIGTERM");
  await assertExit(first, 0, /Charging/);
  await using second = await start(file);
  assert.equal(await order(second, 3500), 200);
  assert.doesNotMatch(second.output(), /Charging/);
});

test("a long request keeps its key, and one whose worker is killed is never run again", withCluster, async () => {
  using file = sqliteFile();
  await using server = await start(file);
  assert.equal(await order(server, 600_000), 504);
  const db = file.connect();
  db.exec("PRAGMA busy_timeout = 5000");
  const where = "WHERE key LIKE 'v1:idempotency:%'";
  const age = () => db.exec(`UPDATE psi_records SET text = json_set(text, '$.at', ${Date.now() - 15_000}) ${where}`);
  age();
  await until(async () => await order(server, 600_000) === 409);
  process.kill(Number(/Charging in (\d+)/.exec(server.output())[1]), "SIGKILL");
  await sleep(200);
  age();
  await until(async () => await order(server, 600_000).catch(() => 0) === 500);
  assert.equal(server.output().match(/Charging/g).length, 1);
});
