import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { createCache, createGate } from "@psijs/psi/cache";
import { createLimiter } from "@psijs/psi/limit";
import { coalesce, herdGate, rateLimit } from "@psijs/psi/middleware";
import { redisStore } from "@psijs/psi/redis";
import { captureConsole } from "../../../support/console.ts";
import { answer } from "../../../support/http.ts";
import { needsRedis, startRedis } from "../../../support/redis.ts";
import { release, runtime } from "../../../support/runtime.ts";
import { deferred, sleep, until } from "../../../support/wait.ts";

const YEAR = 365 * 86_400_000;

test("each outage policy applies to limiters, caches and gates, and is logged once", async () => {
  const expectations = {
    local: [[true, false], [1, 1], ["pass", "lead"]],
    allow: [[true, true], [1, 2], ["pass", "pass"]],
    deny: [[false, false], [503, 503], ["wait", "wait"]],
  };
  const failures = [() => Promise.reject(new Error("refused")), () => assert.fail("closed"), () => undefined];
  for (const [onOutage, expected] of Object.entries(expectations)) {
    for (const send of failures) {
      using errors = captureConsole("error");
      const store = redisStore({ send, ...onOutage !== "local" && { onOutage } });
      const limiter = createLimiter({ limit: 1, window: YEAR, store });
      const cache = createCache({ store, name: "c" });
      const gate = createGate({ burst: 1, interval: YEAR, store });
      let loads = 0;
      const twice = async (step) => [await step(), await step()];
      assert.deepEqual([
        await twice(async () => (await limiter.take("k")).allowed),
        await twice(() => cache.get("k", () => ++loads).catch(({ status }) => status)),
        await twice(async () => (await gate.enter("k")).action),
      ], expected);
      assert.equal(errors.lines.length, 1);
      assert.match(errors.lines[0], new RegExp(`Redis is out of reach, so onOutage "${onOutage}" applies`));
    }
  }
});

test("once Redis is silent, later calls do not wait for it", async () => {
  using _errors = captureConsole("error");
  let sent = 0;
  const store = redisStore({ send: () => (sent++, deferred().promise), timeout: 20 });
  const limiter = createLimiter({ limit: 1000, window: YEAR, store });
  for (let i = 0; i < 100; i++) assert.equal((await limiter.take("k")).remaining, 999 - i);
  assert.equal(sent, 1);
});

test("a stall of this process is not taken for an outage", needsRedis, async () => {
  await using redis = await startRedis();
  const store = redisStore({ send: await redis.connect(), timeout: 500, onOutage: "deny" });
  const decision = createLimiter({ limit: 1, window: YEAR, store }).take("k");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
  assert.equal((await decision).allowed, true);
});

// Each client is put through this once, each on a runtime of its own.
// Bun 1.3's own client never answers again if the server dies during a command.
const client = release === "bun 1.3" ? "ioredis" : { deno: "node-redis", bun: "bun", node: "ioredis" }[runtime];

test(`Redis is frozen, killed and restarted under load with no 5xx, through ${client}`, needsRedis, async () => {
  using _errors = captureConsole("error");
  using _warnings = captureConsole("warn");
  await using redis = await startRedis();
  const store = redisStore({ send: await redis.connect(client) });
  const app = new Router();
  app.use(rateLimit({ limit: 1e9, window: 60_000, store }), coalesce({ ttl: 20, store }), herdGate({ store }));
  app.get("/{n}", () => sleep(2).then(() => new Response("ok")));

  const statuses = [];
  let running = true;
  const workers = [0, 1, 2, 3, 4, 5].map(async (n) => {
    for (; running; await sleep(2)) statuses.push((await answer(app, `/${n % 3}`, { peer: "192.0.2.1" }))[0]);
  });
  const keepsServing = () => {
    const goal = statuses.length + 100;
    return until(() => statuses.length > goal);
  };
  const sharesAgain = async () => {
    const send = await redis.connect();
    await send(["FLUSHALL"]);
    await until(async () => {
      const keys = (await send(["KEYS", "*"])).join();
      return [":limit:", ":cache:", ":gate:"].every((kind) => keys.includes(kind));
    }, 30_000);
  };
  try {
    await sharesAgain();
    redis.freeze();
    await keepsServing();
    redis.thaw();
    await sharesAgain();
    await redis.kill();
    await keepsServing();
    await redis.restart();
    await sharesAgain();
  } finally {
    running = false;
    await Promise.all(workers);
  }
  assert.deepEqual(new Set(statuses), new Set([200]));
});
