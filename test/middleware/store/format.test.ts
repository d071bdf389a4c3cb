import assert from "node:assert/strict";
import { test } from "node:test";
import { createStore } from "@psijs/psi/store";
import { assertOpensSample, writeSample } from "./sample.ts";

/** Version 1 of the records. It must open in every later release. */
const RECORDS = [
  ["v1:limit:n:sliding-window:60000:é\\u0000", "[1800000000000,1,0]", 1800000120000, "transient"],
  ["v1:limit:n:sliding-log:60000:é\\u0000", "[1800000000000,1,0,[1800000000000,1]]", 1800000060000, "transient"],
  ["v1:limit:n:fixed-window:60000:é\\u0000", "[1800000000000,1,0]", 1800000060000, "transient"],
  ["v1:limit:n:token-bucket:60000:é\\u0000", "[1800000000000,60000,0]", 1800000020000, "transient"],
  ["v1:limit:n:leaky-bucket:60000:é\\u0000", "[1800000000000,60000,0]", 1800000020000, "transient"],
  ["v1:limit:n:gcra:60000:é\\u0000", "[1800000060000,0,0]", 1800000060000, "vital"],
  ["v1:throttle:n:k", '[["token",1800000003000]]', 1800000003000, "vital"],
  ["v1:cache:n:kept", '{"value":{"text":"{\\"v\\":1,\\"value\\":1}","at":1800000000000}}', 1800000005000, "cached"],
  ["v1:cache:n:evicted:tag", '{"value":{"text":"mark","at":1800000000000}}', 1800000005000, "vital"],
  ["v1:cache:n:loading", '{"load":{"token":"token","until":1800000003000}}', 1800000003000, "cached"],
  ["v1:cache:n:passed", '{"passed":{"text":"{\\"v\\":1,\\"value\\":2}","at":1800000000000}}', 1800000003000, "cached"],
  [
    "v1:gate:n:k",
    '{"level":0,"at":0,"leader":"token","lease":1800000001000,"opened":0,"openUntil":0}',
    1800000003000,
    "transient",
  ],
  ["v1:session:login", '{"v":"1","user":"\\"ada\\"","grant":"\\"g\\""}', 1800000005000, "vital"],
  ["v1:session:visitor", '{"v":"1"}', 1800000005000, "transient"],
];

function storeOf(records, now) {
  const update = (key, change) => {
    const record = change(records.get(key));
    if (record) records.set(key, record);
  };
  return createStore({ update, now, onOutage: "deny" });
}

test("records of version 1 open whole", async () => {
  const records = new Map(RECORDS.map(([key, text, expires]) => [key, { text, expires }]));
  await assertOpensSample((now) => storeOf(records, now));
});

test("records are written as version 1", async () => {
  const records = new Map();
  await writeSample((now) => storeOf(records, now));
  const written = Array.from(records, ([key, { text, expires, retention }]) => [key, text, expires, retention]);
  assert.deepEqual(written, RECORDS);
});
