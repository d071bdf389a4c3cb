import assert from "node:assert/strict";
import { test } from "node:test";
import { createLimiter } from "@psijs/psi/limit";
import { redisStore } from "@psijs/psi/redis";
import { clients, needsRedis, startRedis } from "../../../support/redis.ts";
import { useEverything } from "../everything.ts";
import { patientStore } from "./stores.ts";

const YEAR = 365 * 86_400_000;
const never = () => assert.fail("No load was due");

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

test("redisStore checks its options at start-up", () => {
  for (const bad of [{ send: undefined }, { prefix: 1 }, { timeout: 0 }, { onOutage: "open" }]) {
    assert.throws(() => redisStore({ send: never, ...bad }), new RegExp(`redisStore: ${Object.keys(bad)[0]} must`));
  }
});
