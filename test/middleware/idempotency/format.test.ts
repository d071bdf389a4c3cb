import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { idempotency } from "@psijs/psi/middleware";
import { createStore } from "@psijs/psi/store";
import { testClient } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { needsRedis, startRedis } from "../../support/redis.ts";
import { patientStore, withClock } from "../store/redis/stores.ts";

const TIME = 1_800_000_000_000;

/** Version 1, for the key "k" of "ada", and POST /orders?a=1 with the body "tea". It must open in every later release. */
const KEY = "v1:idempotency:46a37575079eda25f1a26b06f2042b9855561dbae6ea35597c0d41124fffa5dc";
const START = '{"v":1,"fingerprint":"93885eec041e5c0ad70fa23296134ebc7d019cc41506d363f9563f691a3a4bea","state":';
const SAVED = `${START}"saved","status":201,"headers":[["content-type","text/plain"]],"body":"cGFpZA=="}`;
const TEXTS = [
  [SAVED, 201, /^paid$/],
  [`${START}"running","token":"t"}`, 409, /in_use/],
  [`${START}"not kept","status":200}`, 410, /answered 200/],
  [`${START}"unknown"}`, 500, /outcome_unknown/],
  [SAVED.replace('"v":1', '"v":2'), 500, /Internal Server Error/],
];

async function checkFormat(store, read, write) {
  using _errors = captureConsole("error");
  const paid = () => new Response("paid", { status: 201, headers: { "content-type": "text/plain" } });
  const client = testClient(new Router().use(idempotency({ store, scope: () => "ada" })).post("/orders", paid));
  const send = () => client.post("/orders?a=1", { body: "tea", headers: { "idempotency-key": "k" } });
  await send();
  assert.deepEqual(await read(), { text: SAVED, at: TIME });
  for (const [text, status, body] of TEXTS) {
    await write(text);
    const response = await send();
    assert.equal(response.status, status);
    assert.match(await response.text(), body);
  }
}

test("idempotency records of version 1 are written and open, as store records", async () => {
  const records = new Map();
  const update = (key, change) => void records.set(key, change(records.get(key)) ?? records.get(key));
  const write = (text) => records.set(KEY, { text: JSON.stringify({ text, at: TIME }), expires: TIME + 1 });
  await checkFormat(createStore({ update, now: () => TIME }), () => JSON.parse(records.get(KEY).text), write);
  assert.equal(records.size, 2);
});

test("idempotency records of version 1 are written and open, on Redis", needsRedis, async () => {
  await using redis = await startRedis();
  const send = await redis.connect();
  const read = () => send(["HMGET", `psi:${KEY}`, "text", "at"]).then(([text, at]) => ({ text, at: Number(at) }));
  await checkFormat(
    patientStore(withClock(send, { time: TIME })),
    read,
    (text) => send(["HSET", `psi:${KEY}`, "text", text]),
  );
});
