import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { createStore } from "@psijs/psi/store";
import { createTopics } from "@psijs/psi/topics";
import { needsRedis, startRedis } from "../../support/redis.ts";
import { root } from "../../support/runtime.ts";
import { sqliteFile } from "../../support/sqlite.ts";
import { patientStore, withClock } from "../store/redis/stores.ts";
import { follow } from "./support.ts";

const TIME = 1_800_000_000_000;
const now = () => TIME + 1000;
const [START, FIRST, SECOND] = ["00000000000000000000", "11111111111111111111", "22222222222222222222"];

/** Version 1 of a log. It must open in every later release. */
const RECORDS = {
  "v1:topics:n":
    `{"serial":8,"id":"${FIRST}","entries":[["${SECOND}",${TIME},"b","\\"é\\""]],"pages":[["${FIRST}",${TIME},7,136]]}`,
  [`v1:topics:n:${FIRST}`]: `{"serial":7,"id":"${START}","entries":[["${FIRST}",${TIME},"a","{\\"n\\":1}"]]}`,
};
const STREAM = [
  `7-1 id ${START} total 1000`,
  `8-0 id ${FIRST} total 1136 at ${TIME} previous ${START} token t1 topic a text {"n":1}`,
  `9-0 id ${SECOND} total 1269 at ${TIME} previous ${FIRST} token t2 topic b text "é"`,
];

async function assertOpens(store) {
  const topics = createTopics({ store, name: "n", now });
  using reader = follow(topics, ["a", "b"], START);
  assert.deepEqual(await reader.next(), { id: FIRST, topic: "a", data: { n: 1 } });
  assert.deepEqual(await reader.next(), { id: SECOND, topic: "b", data: "é" });
  await topics.publish("a", 3);
  const { id, data } = await reader.next();
  assert.equal(data, 3);
  return id;
}

test("a log of version 1 opens and grows, as records", async () => {
  const records = new Map(Object.entries(RECORDS).map(([key, text]) => [key, { text, expires: TIME + 5000 }]));
  const update = (key, change) => void records.set(key, change(records.get(key)) ?? records.get(key));
  const id = await assertOpens(createStore({ update, now }));
  assert.equal(
    records.get("v1:topics:n").text,
    RECORDS["v1:topics:n"].replace("]],", `],["${id}",${now()},"a","3"]],`),
  );
});

test("a log of version 1 opens and grows, as a Redis stream", needsRedis, async () => {
  await using redis = await startRedis();
  const send = await redis.connect();
  for (const entry of STREAM) await send(["XADD", "psi:v1:topics:n", ...entry.split(" ")]);
  const id = await assertOpens(patientStore(withClock(send, { time: now() })));
  const [last] = await send(["XRANGE", "psi:v1:topics:n", "10", "+"]);
  assert.equal(
    last.flat().join(" ").replace(/(?<=token )[\da-f]{20}/, "t3"),
    `10-0 id ${id} total 1399 at ${now()} previous ${SECOND} token t3 topic a text 3`,
  );
});

test("a SQLite file of schema 1 takes topics as it is", async () => {
  using file = sqliteFile();
  const db = file.connect();
  db.exec(readFileSync(`${root}/test/fixtures/sqlite-1.sql`, "utf8"));
  const schema = () => JSON.stringify(db.prepare("SELECT sql FROM sqlite_master").all());
  const before = schema();
  const topics = createTopics({ store: file.store({ now }), now });
  using reader = follow(topics, ["a"], await topics.cursor());
  await topics.publish("a", 1);
  assert.deepEqual([await reader.take(1), schema()], [[1], before]);
});
