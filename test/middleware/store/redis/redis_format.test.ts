// What released versions have stored must stay readable: add to these fixtures, and never change them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { createCache, createGate } from "@psijs/psi/cache";
import { createLimiter } from "@psijs/psi/limit";
import { coalesce, throttle } from "@psijs/psi/middleware";
import { captureConsole } from "../../../support/console.ts";
import { call } from "../../../support/http.ts";
import { needsRedis, startRedis } from "../../../support/redis.ts";
import { patientStore, withClock } from "./stores.ts";

const NOW = 1800000000500;
const never = () => assert.fail("No load was due");

async function redisWith(...commands) {
  const redis = await startRedis();
  const send = await redis.connect();
  for (const command of commands) await send(command);
  return { ...redis, send, store: patientStore(withClock(send, { time: NOW })) };
}

test("version 1 of each limiter's key is read", needsRedis, async () => {
  await using redis = await redisWith(
    ["SET", "psi:v1:limit:api:fixed-window:1000:ada", "1800000000100 3"],
    ["SET", "psi:v1:limit:api:sliding-window:1000:ada", "1800000000100 1 4"],
    ["RPUSH", "psi:v1:limit:api:sliding-log:1000:ada", "1799999999000 0 5", "1799999999900 5 7", "1800000000100 7 8"],
    ["SET", "psi:v1:limit:api:token-bucket:1000:ada", "1800000000100 7000"],
    ["SET", "psi:v1:limit:api:leaky-bucket:1000:ada", "1800000000100 7000"],
    ["SET", "psi:v1:limit:api:gcra:1000:ada", "1800000000799 9"],
    [
      "SET",
      "psi:v1:limit:10.10.1000~1:gcra:1000:ffe054fe7ae0cb6dc65c3af9b61d5209f439851db43d0ba5997337df154668eb",
      "1800000000600 0",
    ],
  );
  const options = { limit: 10, window: 1000, store: redis.store };
  for (const algorithm of ["fixed-window", "sliding-window", "sliding-log", "token-bucket", "leaky-bucket", "gcra"]) {
    assert.equal((await createLimiter({ ...options, algorithm, name: "api" }).peek("ada")).remaining, 7, algorithm);
  }
  assert.equal((await createLimiter({ ...options, algorithm: "gcra" }).peek("a".repeat(64))).remaining, 9);
});

test("version 1 of a gate's key is read", needsRedis, async () => {
  await using redis = await redisWith(
    ["HSET", "psi:v1:gate:g:full", "level", "1000", "at", "1800000000400"],
    ["HSET", "psi:v1:gate:g:shut", "leader", "token", "lease", "1800000001000"],
    [
      "HSET",
      "psi:v1:gate:g:open",
      "level",
      "9000",
      "at",
      "1800000000400",
      "opened",
      "1",
      "open_until",
      "1800000001000",
    ],
  );
  const gate = createGate({ burst: 1, store: redis.store, name: "g" });
  const verdicts = await Promise.all(["full", "shut", "open"].map((key) => gate.evaluate(key)));
  assert.deepEqual(verdicts.map(({ action }) => action), ["lead", "wait", "pass"]);
});

test("version 1 of a cached value is read and written, and anything else is loaded again", needsRedis, async () => {
  const text = '{"v":1,"value":{"price":3}}';
  await using redis = await redisWith(
    ["HSET", "psi:v1:cache:prices:tea", "value", text, "at", "1800000000100"],
    ["HSET", "psi:v1:cache:prices:future", "value", '{"v":2,"value":1}', "at", "1800000000100"],
    ["HSET", "psi:v1:cache:prices:cut", "value", '{"v":1,"val', "at", "1800000000100"],
  );
  using errors = captureConsole("error");
  const cache = createCache({ store: redis.store, name: "prices" });
  assert.deepEqual(await cache.get("tea", never), { price: 3 });
  for (const key of ["future", "cut"]) {
    await cache.get(key, () => ({ price: 3 }));
    assert.equal(await redis.send(["HGET", `psi:v1:cache:prices:${key}`, "value"]), text);
  }
  assert.equal(errors.lines.length, 2);
});

test("version 1 of a shared response is read", needsRedis, async () => {
  await using redis = await redisWith([
    "HSET",
    "psi:v1:cache:pages:3e03fbb9c77b2f816ba85a6e5036f3d9c6ee704d89a88798a604d81353d5051e",
    "at",
    "1800000000100",
    "value",
    '{"v":1,"value":{"status":203,"headers":[["content-type","text/plain"],["vary","lang"]],"body":"aMOpbGxv",' +
    '"at":1799999997000,"vary":["lang"],"reads":[],' +
    '"variant":"d99d2ad457ef51031943958bc15262db433c81cb7c64469869c1435258f60cd7"}}',
  ]);
  const app = new Router().use(coalesce({ ttl: 1000, store: redis.store, name: "pages", now: () => NOW }));
  const response = await call(app.get("/a", never), "/a?b", { headers: { lang: "fr" } });
  assert.deepEqual([response.status, response.headers.get("age"), await response.text()], [203, "3", "héllo"]);
});

test("version 1 of an eviction mark is read", needsRedis, async () => {
  const entry = (key, value) => ["HSET", `psi:v1:cache:pages:${key}`, "at", "1800000000100", "value", value];
  const page = (body) =>
    `{"v":1,"value":{"status":200,"headers":[],"body":"${body}","at":1800000000100,"vary":[],"reads":[],"variant":""}}`;
  await using redis = await redisWith(
    entry("3e03fbb9c77b2f816ba85a6e5036f3d9c6ee704d89a88798a604d81353d5051e", page("b2xk")),
    entry(
      "evicted:fd90c69beb57eded66cb804414cb57ea0fead9fe24bb501e00bbe3f1b44a5b19",
      "6f1c2a52-0d0b-4a56-9d59-3c1f6f1a7e10",
    ),
    entry("7f2f6f807fd55a2a16e2d45a1adbfa789b51d1d52264e98f8eedcb644f13c794", page("bmV3")),
  );
  const app = new Router().use(coalesce({ ttl: 1000, store: redis.store, name: "pages", now: () => NOW }));
  assert.equal(await (await call(app.get("/a", never), "/a?b")).text(), "new");
});

test("a version 1 response is held to its own headers", needsRedis, async () => {
  for (const header of ['["cache-control","max-age=2"]', '["cdn-cache-control","private"],["etag","a"]']) {
    await using redis = await redisWith([
      "HSET",
      "psi:v1:cache:pages:3e03fbb9c77b2f816ba85a6e5036f3d9c6ee704d89a88798a604d81353d5051e",
      "at",
      "1799999997000",
      "value",
      `{"v":1,"value":{"status":200,"headers":[${header}],"body":"b2xk","at":1799999997000,"vary":[],"reads":[],"variant":""}}`,
    ]);
    const app = new Router().use(coalesce({ ttl: 60_000, store: redis.store, name: "pages", now: () => NOW }));
    app.get("/a", ({ headers }) => new Response(`new ${headers.has("if-none-match")}`));
    assert.equal(await (await call(app, "/a?b")).text(), "new false");
  }
});

test("version 1 of a throttle's key is read", needsRedis, async () => {
  await using redis = await redisWith(
    ["ZADD", "psi:v1:throttle:db:", "1800000000400", "expired", "1800000000600", "held"],
    ["ZADD", "psi:v1:throttle:db:ada", "1800000000600", "one", "1800000003000", "two"],
  );
  const statusWith = async (options) => {
    const app = new Router().use(throttle({ store: redis.store, name: "db", ...options }));
    return (await call(app.get("/", () => new Response("ok")), "/")).status;
  };
  assert.deepEqual([await statusWith({ limit: 1 }), await statusWith({ limit: 2 })], [429, 200]);
  assert.equal(await statusWith({ limit: 2, key: () => "ada" }), 429);
});
