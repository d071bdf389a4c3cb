import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { createCache, createGate } from "@psijs/psi/cache";
import { createLimiter } from "@psijs/psi/limit";
import { coalesce } from "@psijs/psi/middleware";
import { redisStore } from "@psijs/psi/redis";
import fc from "fast-check";
import { answer, call } from "../../../support/http.ts";
import { clients, needsRedis, startRedis } from "../../../support/redis.ts";
import { deferred, sleep, until } from "../../../support/wait.ts";
import { patientStore, withClock } from "./stores.ts";
import { ALGORITHMS, START, traffic } from "../../limit/traffic.ts";

const YEAR = 365 * 86_400_000;
const never = () => assert.fail("No load was due");

async function useEverything(store) {
  for (const algorithm of ALGORITHMS) {
    const limiter = createLimiter({ limit: 5, window: YEAR, algorithm, store });
    const decisions = await Promise.all(Array.from({ length: 10 }, () => limiter.take("{é} k")));
    assert.equal(decisions.filter(({ allowed }) => allowed).length, 5, algorithm);
    await limiter.reset("{é} k");
    assert.deepEqual([(await limiter.take("{é} k")).remaining, (await limiter.peek("{é} k")).remaining], [4, 4]);
  }
  const [one, two] = [1, 2].map(() => createCache({ store, name: "c" }));
  await one.get("loaded", () => ({ a: "é" }));
  await one.set("set", null);
  assert.deepEqual([await two.get("loaded", never), await two.get("set", never)], [{ a: "é" }, null]);
  await two.delete("loaded");
  assert.equal(await one.get("loaded", () => 2), 2);
  const [left, right] = [1, 2].map(() => createGate({ burst: 1, interval: YEAR, store, name: "g" }));
  const verdicts = [await left.evaluate("k"), await right.evaluate("k"), await left.evaluate("k")];
  await verdicts[1].done();
  assert.deepEqual([...verdicts, await left.evaluate("k")].map(({ action }) => action), [
    "pass",
    "lead",
    "wait",
    "pass",
  ]);
}

for (const client of Object.keys(clients)) {
  test(`limits, cache and gate work through ${client}, and every key expires`, needsRedis, async () => {
    await using redis = await startRedis();
    const send = await redis.connect(client);
    await useEverything(patientStore(send, { prefix: "app:" }));
    const keys = await send(["KEYS", "*"]);
    assert.equal(keys.length, 9);
    for (const key of keys) assert.ok(key.startsWith("app:v1:") && await send(["PTTL", key]) > 0, key);
  });
}

test("everything is valid on Redis Cluster, through both cluster clients", needsRedis, async () => {
  await using redis = await startRedis({ cluster: true });
  await (await redis.connect())(["CONFIG", "SET", "cluster-announce-ip", "127.0.0.1"]);
  const [{ createCluster }, { Cluster }] = await Promise.all([import("redis"), import("ioredis")]);
  const first = await createCluster({ rootNodes: [{ url: redis.url }] }).connect();
  const second = new Cluster([{ host: "127.0.0.1", port: redis.port }]);
  try {
    await useEverything(patientStore((args) => first.sendCommand(args[3], false, args), { prefix: "a:" }));
    await useEverything(patientStore(([command, ...args]) => second.call(command, ...args), { prefix: "b:" }));
  } finally {
    first.destroy();
    second.disconnect();
  }
});

for (const algorithm of ALGORITHMS) {
  test(`${algorithm}: memory and Redis agree on random traffic`, needsRedis, async () => {
    await using redis = await startRedis();
    const clock = { time: START };
    const store = patientStore(withClock(await redis.connect(), clock));
    const property = fc.asyncProperty(traffic(algorithm), async ({ options, steps }) => {
      const pace = algorithm === "leaky-bucket";
      const memory = createLimiter({ ...options, pace, now: () => clock.time });
      const shared = createLimiter({ ...options, pace, store });
      for (const { wait, cost, retry } of steps) {
        clock.time += wait;
        const method = retry && cost > 1 ? "peek" : "take";
        assert.deepEqual(await shared[method]("k", cost), memory[method]("k", cost));
      }
      await shared.reset("k");
      memory.reset("k");
      for (const step of [0, -5000, 1, 4999]) {
        clock.time += step;
        assert.deepEqual(await shared.take("k"), memory.take("k"));
      }
    });
    await fc.assert(property, { seed: 11, numRuns: 30 });
  });
}

test("the gate in memory and in Redis agree on random traffic", needsRedis, async () => {
  await using redis = await startRedis();
  const clock = { time: START };
  const store = patientStore(withClock(await redis.connect(), clock));
  const step = fc.tuple(fc.nat(60), fc.constantFrom(undefined, undefined, undefined, true, false));
  const property = fc.asyncProperty(fc.array(step, { maxLength: 40, size: "max" }), async (steps) => {
    const options = { burst: 2, interval: 200, cooldown: 100, timeout: 150 };
    const gates = [createGate({ ...options, now: () => clock.time }), createGate({ ...options, store })];
    const leaders = [];
    for (const [wait, succeeded] of steps) {
      clock.time += wait;
      if (succeeded !== undefined) await Promise.all(leaders.shift()?.map(({ done }) => done(succeeded)) ?? []);
      const verdicts = await Promise.all(gates.map((gate) => gate.evaluate("k")));
      assert.equal(verdicts[1].action, verdicts[0].action);
      if (verdicts[0].action === "lead") leaders.push(verdicts);
    }
  });
  await fc.assert(property, { seed: 12, numRuns: 30 });
});

test("a decision is one script call on Redis's clock, and limiters stay apart", needsRedis, async () => {
  await using redis = await startRedis();
  const send = await redis.connect();
  const sent = [];
  const store = patientStore((args) => (sent.push(args[0]), send(args)));
  const make = (options) => createLimiter({ limit: 1, window: YEAR, store, now: never, ...options });
  const allowed = [];
  for (const limiter of [make(), make(), make({ name: "a" }), make({ name: "b" }), make({ name: "a" })]) {
    allowed.push((await limiter.take("k".repeat(5000))).allowed);
  }
  assert.deepEqual(allowed, [true, true, true, true, false]);
  assert.deepEqual(sent, ["EVALSHA", "EVAL", "EVALSHA", "EVALSHA", "EVALSHA", "EVALSHA"]);
  for (const key of await send(["KEYS", "*"])) assert.ok(key.length < 150);
});

/** Two caches as two processes would have them, and a count of the second one's calls to Redis. */
async function twoCaches(redis, options = {}) {
  const clock = { time: START, polls: 0 };
  const send = withClock(await redis.connect(), clock);
  const stores = [patientStore(send), patientStore((args) => send(args).finally(() => clock.polls++))];
  return [...stores.map((store) => createCache({ freshFor: 100, ttl: 60_000, name: "c", store, ...options })), clock];
}

async function leading(cache, key = "k") {
  const [started, load] = [deferred(), deferred()];
  const result = cache.get(key, () => (started.resolve(), load.promise));
  await started.promise;
  return { ...load, result };
}

test(
  "across processes one load serves all, kept or not, and stale is served during a refresh",
  needsRedis,
  async () => {
    await using redis = await startRedis();
    const [one, two, clock] = await twoCaches(redis);
    await one.set("k", "old");
    clock.time += 100;
    const refresh = await leading(one);
    assert.deepEqual([await refresh.result, await two.get("k", never)], ["old", "old"]);
    const fresh = two.getFresh("k", never);
    refresh.resolve("new");
    assert.equal(await fresh, "new");

    const [first, second, counts] = await twoCaches(redis, { freshFor: 0, ttl: 0, name: "unkept" });
    const load = await leading(first);
    const waiting = Promise.all([1, 2, 3].map(() => second.get("k", never)));
    await until(() => counts.polls > 1);
    load.resolve("once");
    assert.deepEqual([await waiting, await second.get("k", () => "anew")], [["once", "once", "once"], "anew"]);
  },
);

test("another process takes over from a load that fails or loses its lease", needsRedis, async () => {
  await using redis = await startRedis();
  const [one, two, clock] = await twoCaches(redis);
  const failing = await leading(one, "failing");
  const successor = two.get("failing", () => "second");
  failing.reject(new Error("down"));
  await assert.rejects(failing.result, /down/);
  assert.equal(await successor, "second");

  const silent = await leading(one);
  clock.time += 3000;
  assert.equal(await two.get("k", () => "second"), "second");
  silent.resolve("late");
  await silent.result;
  assert.equal(await one.get("k", never), "second");
});

test("a slow load renews its lease, and a delete elsewhere disowns it", needsRedis, async () => {
  await using redis = await startRedis();
  const [one, two, clock] = await twoCaches(redis);
  const send = await redis.connect();
  const slow = await leading(one);
  clock.time += 2000;
  await until(async () => await send(["HGET", "psi:v1:cache:c:k", "lease"]) === `${START + 5000}`);
  await two.delete("k");
  slow.resolve("outdated");
  await slow.result;
  assert.equal(await two.get("k", () => "anew"), "anew");
});

test("coalesce shares bytes and variants across processes, and never a private response", needsRedis, async () => {
  await using redis = await startRedis();
  const send = await redis.connect();
  let calls = 0;
  const apps = [1, 2].map(() =>
    new Router().use(coalesce({ ttl: 60_000, store: patientStore(send) })).get("/{control}", async (request, ctx) => {
      const body = new Uint8Array([++calls, 0, 255, Number(request.headers.get("v"))]);
      await sleep(20);
      return new Response(body, { headers: { "cache-control": ctx.params.control, vary: "v" } });
    })
  );
  const all = (path) =>
    Promise.all(
      apps.flatMap((app) =>
        ["1", "2"].map(async (
          v,
        ) => [...new Uint8Array(await (await call(app, path, { headers: { v } })).arrayBuffer())])
      ),
    );
  assert.deepEqual(await all("/public"), [[1, 0, 255, 1], [2, 0, 255, 2], [1, 0, 255, 1], [2, 0, 255, 2]]);
  assert.deepEqual((await all("/private")).map(([n]) => n).sort(), [3, 4, 5, 6]);
  assert.equal((await answer(apps[0], "/public", { headers: { v: "2" } }))[0], 200);
  assert.equal(calls, 6);
});

test("redisStore checks its options at start-up", () => {
  for (const bad of [{ send: undefined }, { prefix: 1 }, { timeout: 0 }, { onOutage: "open" }]) {
    assert.throws(() => redisStore({ send: never, ...bad }), new RegExp(`redisStore: ${Object.keys(bad)[0]} must`));
  }
});
