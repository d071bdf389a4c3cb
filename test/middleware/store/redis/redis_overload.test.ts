import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { createLimiter } from "@psijs/psi/limit";
import { rateLimit, throttle } from "@psijs/psi/middleware";
import { redisStore } from "@psijs/psi/redis";
import { captureConsole } from "../../../support/console.ts";
import { call } from "../../../support/http.ts";
import { needsRedis, startRedis } from "../../../support/redis.ts";
import { deferred, until } from "../../../support/wait.ts";
import { patientStore, withClock } from "./stores.ts";

/** An app whose handlers all wait for `release`. */
function holding(options) {
  const state = { entered: 0, release: deferred() };
  state.app = new Router().use(throttle({ name: "db", ...options })).get("/", async () => {
    state.entered++;
    await state.release.promise;
    return new Response("ok");
  });
  return state;
}

test("a request waits in its own backlog for a slot that another app frees", needsRedis, async () => {
  await using redis = await startRedis();
  const send = await redis.connect();
  const [first, second] = [0, 1].map(() => holding({ limit: 1, backlog: 1, store: patientStore(send) }));
  const holder = call(first.app, "/");
  await until(() => first.entered === 1);
  const [waiter, extra] = [call(second.app, "/"), call(second.app, "/")];
  assert.deepEqual([(await extra).status, second.entered], [429, 0]);
  first.release.resolve();
  second.release.resolve();
  assert.deepEqual([(await holder).status, (await waiter).status], [200, 200]);
  await until(async () => (await send(["KEYS", "*"])).length === 0);
});

test("a waiter gives up after backlogTimeout, and takes no slot later", needsRedis, async () => {
  await using redis = await startRedis();
  const send = await redis.connect();
  const state = holding({ limit: 1, backlog: 1, backlogTimeout: 60, store: patientStore(send) });
  const holder = call(state.app, "/");
  assert.match(await (await call(state.app, "/")).text(), /No slot came free in time/);
  state.release.resolve();
  await holder;
  await until(async () => (await send(["KEYS", "*"])).length === 0);
  assert.equal(state.entered, 1);
});

test("each outage policy applies to a throttle", async () => {
  using _errors = captureConsole("error");
  for (const [onOutage, expected] of Object.entries({ local: [200, 429], allow: [200, 200], deny: [429, 429] })) {
    const store = redisStore({ send: () => Promise.reject(new Error("refused")), onOutage });
    const state = holding({ limit: 1, store });
    let refused = 0;
    const answers = [0, 1].map(async () => (await call(state.app, "/")).status === 200 ? 200 : (refused++, 429));
    await until(() => state.entered + refused === 2);
    state.release.resolve();
    assert.deepEqual(await Promise.all(answers), expected, onOutage);
  }
});

async function flooded(options) {
  const redis = await startRedis();
  const clock = { time: 1_800_000_000_000 };
  const timed = withClock(await redis.connect(), clock);
  const counter = { calls: 0 };
  const store = patientStore((args) => (args[0] === "EVAL" && counter.calls++, timed(args)));
  const settings = { limit: 2, algorithm: "sliding-log", store, now: () => clock.time, ...options };
  const app = new Router().use(rateLimit(settings)).get("/", () => new Response("ok"));
  return { ...redis, clock, counter, settings, from: (peer) => call(app, "/", { peer }) };
}

test("a flood costs one script call a second, and its Retry-After counts down", needsRedis, async () => {
  await using flood = await flooded({ window: 60_000 });
  const { clock, counter, from } = flood;
  for (const status of [200, 200, 429]) assert.equal((await from("192.0.2.1")).status, status);
  counter.calls = 0;
  for (let tick = 1; tick <= 50; tick++) {
    clock.time += 100;
    for (const answer of await Promise.all(Array.from({ length: 20 }, () => from("192.0.2.1")))) {
      assert.deepEqual([answer.status, answer.headers.get("retry-after")], [429, `${Math.ceil(60 - tick / 10)}`]);
    }
  }
  assert.equal(counter.calls, 5);
  assert.equal((await from("192.0.2.2")).status, 200);
});

test("a refusal is not remembered past its retryAfter, nor by createLimiter", needsRedis, async () => {
  await using flood = await flooded({ window: 300 });
  const { clock, counter, settings, from } = flood;
  for (const [step, status] of [[0, 200], [0, 200], [0, 429], [299, 429], [1, 200]]) {
    clock.time += step;
    assert.equal((await from("192.0.2.1")).status, status);
  }
  counter.calls = 0;
  const limiter = createLimiter(settings);
  for (let i = 0; i < 10; i++) await limiter.take("k");
  assert.equal(counter.calls, 10);
});
