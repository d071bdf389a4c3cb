import assert from "node:assert/strict";
import { test } from "node:test";
import { redisStore } from "@psijs/psi/redis";
import { createStore } from "@psijs/psi/store";
import { createTopics } from "@psijs/psi/topics";
import { captureConsole } from "../../support/console.ts";
import { randomOf } from "../../support/random.ts";
import { clients, needsRedis, startRedis } from "../../support/redis.ts";
import { sleep, until } from "../../support/wait.ts";
import { patientStore } from "../store/redis/stores.ts";
import { follow, range } from "./support.ts";

/** A database in which `before` sees each call first, and can delay it or fail it. */
function database() {
  const db = {
    records: new Map(),
    reads: 0,
    before() {},
    open: (options) => createTopics({ ...options, store: createStore({ read, update, timeout: 20_000 }) }),
  };
  async function read(key) {
    db.reads++;
    await db.before(key);
    return db.records.get(key);
  }
  async function update(key, change) {
    await db.before(key);
    const record = change(db.records.get(key));
    if (record?.expires > 0) db.records.set(key, record);
    else if (record) db.records.delete(key);
  }
  return db;
}

test("a process reads once for all its subscribers, and not at all without any", async () => {
  const db = database();
  const topics = db.open();
  const after = await topics.cursor();
  await topics.publish("other", 1);
  await sleep(60);
  assert.equal(db.reads, 1);
  const start = performance.now();
  const readers = range(300).map((n) => follow(topics, ["a"], [after, "bad", undefined][n % 3]));
  await Promise.all(readers.map((reader) => reader.isQuiet()));
  assert.ok(db.reads <= 5 + (performance.now() - start) / 10, `${db.reads} reads`);
  for (const reader of readers) reader[Symbol.dispose]();
  await sleep(10);
  const reads = db.reads;
  await sleep(60);
  assert.equal(db.reads, reads);
});

test("in an outage publish rejects, a cursor leads to a reset, and subscribers wait", async () => {
  using errors = captureConsole("error");
  const db = database();
  const [here, there] = [db.open(), db.open()];
  using reader = follow(there, ["a"], await here.cursor());
  assert.ok(await reader.isQuiet());
  db.before = () => Promise.reject(new Error("down"));
  await assert.rejects(here.publish("a", "lost"), { status: 503, code: "topics_unavailable" });
  using late = follow(there, ["a"], await here.cursor());
  assert.ok(await late.isQuiet());
  db.before = () => {};
  assert.deepEqual(await late.take(1), ["reset"]);
  await here.publish("a", "back");
  assert.deepEqual([await reader.take(1), await late.take(1)], [["back"], ["back"]]);
  assert.match(errors.lines[0], /The store has failed/);
});

for (const fault of ["is emptied", "goes back to a backup"]) {
  test(`a store that ${fault} gives a reset, though it has as many messages again`, async () => {
    const db = database();
    const [here, there] = [db.open(), db.open()];
    using reader = follow(there, ["a"], await here.cursor());
    await here.publish("a", "kept");
    const backup = new Map(fault === "is emptied" ? [] : db.records);
    await here.publish("a", "lost");
    assert.deepEqual(await reader.take(2), ["kept", "lost"]);
    const old = await here.cursor();
    db.records = backup;
    const fresh = await here.cursor();
    for (const n of range(3)) await here.publish("a", n);
    using back = follow(there, ["a"], old);
    using newcomer = follow(there, ["a"], fresh);
    assert.deepEqual([await reader.take(1), await back.take(1), await newcomer.take(3)], [
      ["reset"],
      ["reset"],
      range(3),
    ]);
  });
}

test("a lost page gives a reset only to those who needed it", async () => {
  const db = database();
  const [topics, cursors] = [db.open(), []];
  for (const n of range(3)) {
    cursors.push(await topics.cursor());
    await topics.publish("a", [n, "x".repeat(20_000)]);
  }
  db.records.delete(`v1:topics:default:${cursors[2]}`);
  using before = follow(db.open(), ["a"], cursors[1]);
  using after = follow(db.open(), ["a"], cursors[2]);
  assert.deepEqual([await before.take(1), (await after.take(1))[0][0]], [["reset"], 2]);
});

test("calls that interleave and fail lose nothing that was confirmed, and the records stay bounded", async () => {
  using _errors = captureConsole("error");
  const [db, random] = [database(), randomOf("topics")];
  const after = await db.open().cursor();
  db.before = async () => {
    for (let turns = random.below(8); turns > 0; turns--) await undefined;
    if (random.below(10) === 0) throw new Error("flaky");
  };
  using reader = follow(db.open(), ["a"], after);
  const confirmed = [];
  await Promise.all(
    range(4).map(async (who) => {
      const topics = db.open();
      for (const n of range(50, 50 * who)) {
        await topics.publish("a", [n, "x".repeat(random.below(6000))]).then(() => confirmed.push(n), () => {});
      }
    }),
  );
  const seen = (await reader.take(confirmed.length)).map(([n]) => n);
  assert.deepEqual(seen.sort(), confirmed.sort());
  assert.ok(await reader.isQuiet());

  const small = database();
  const topics = small.open({ maxBytes: 100_000 });
  for (const _ of range(300)) await topics.publish("a", "x".repeat(3000));
  assert.ok([...small.records.values()].reduce((size, { text }) => size + text.length, 0) <= 100_000);
});

test("no more than 16 MiB of messages wait for a store", async () => {
  const topics = database().open({ maxBytes: 200_000 });
  const results = await Promise.allSettled(range(300).map(() => topics.publish("a", "x".repeat(65_000))));
  const refused = results.filter(({ reason }) => reason?.detail === "Too many messages are waiting");
  assert.equal(refused.length, 42);
  await topics.publish("a", 1);
});

test("Redis: a restart gives a reset, with every client, and live messages follow", needsRedis, async () => {
  using _errors = captureConsole("error");
  using _warnings = captureConsole("warn");
  await using redis = await startRedis();
  const all = [];
  for (const client of Object.keys(clients)) {
    all.push(createTopics({ store: redisStore({ send: await redis.connect(client), timeout: 2000 }) }));
  }
  const after = await all[0].cursor();
  const readers = all.map((topics) => follow(topics, ["a"], after));
  const next = () => Promise.all(readers.map(async (reader) => (await reader.take(1))[0]));
  await all[1].publish("a", "é");
  assert.deepEqual(await next(), all.map(() => "é"));
  await redis.restart();
  assert.deepEqual(await next(), all.map(() => "reset"));
  await until(() => all[0].publish("a", 1).then(() => true, () => false));
  assert.deepEqual(await next(), all.map(() => 1));
  for (const reader of readers) reader[Symbol.dispose]();
});

test("Redis: a command that is sent twice is delivered once, on a cluster too", needsRedis, async () => {
  await using redis = await startRedis({ cluster: true });
  const send = await redis.connect();
  const twice = createTopics({ store: patientStore((args) => send(args).then(() => send(args))) });
  using reader = follow(createTopics({ store: patientStore(send) }), ["a"], await twice.cursor());
  await Promise.all(range(2).map((n) => twice.publish("a", n)));
  await twice.publish("a", 2);
  assert.deepEqual(await reader.take(3), range(3));
  assert.ok(await reader.isQuiet());
  assert.equal(await send(["XLEN", "psi:v1:topics:default"]), 6);
  assert.ok(await send(["PTTL", "psi:v1:topics:default"]) > 0);
});
