import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { createCache, createGate } from "@psijs/psi/cache";
import { createLimiter } from "@psijs/psi/limit";
import { testServer } from "@psijs/psi/testing";
import { createTopics } from "@psijs/psi/topics";
import { captureConsole } from "../../../support/console.ts";
import { clients, needsRedis, startRedis } from "../../../support/redis.ts";
import { root, runtime, startScript } from "../../../support/runtime.ts";
import { sleep, until } from "../../../support/wait.ts";
import { ALGORITHMS } from "../../limit/traffic.ts";
import { patientStore } from "./stores.ts";

const HOUR = 3_600_000;
const manual = readFileSync(join(root, "docs/stores/redis.md"), "utf8");
const limiterOn = (store, options) => createLimiter({ limit: 1, window: HOUR, algorithm: "gcra", store, ...options });

async function limitMemory(send, policy) {
  const used = Number(
    /used_memory:(\d+)/.exec(await send(["INFO", "memory"]))[1],
  );
  await send(["CONFIG", "SET", "maxmemory-policy", policy]);
  await send(["CONFIG", "SET", "maxmemory", `${used + 1_000_000}`]);
}

async function flood(send) {
  const pages = createCache({ store: patientStore(send, { onOutage: "local" }), name: "pages", ttl: 2 * HOUR });
  for (let n = 0; n < 100; n++) await pages.get(`${n}`, () => "x".repeat(50_000));
}

test("an eviction policy lets cached pages end a lockout, and is warned of once", needsRedis, async () => {
  using warnings = captureConsole("warn");
  await using redis = await startRedis();
  const send = await redis.connect();
  await limitMemory(send, "volatile-ttl");
  const logins = limiterOn(patientStore(send));
  assert.deepEqual([(await logins.take("ada")).allowed, (await logins.take("ada")).allowed], [true, false]);
  await flood(send);
  assert.equal((await logins.peek("ada")).allowed, true);
  assert.equal(warnings.lines.length, 1);
  assert.match(warnings.lines[0], /volatile-ttl.*noeviction/);
});

test("with noeviction and a store of its own, a lockout outlasts a full Redis", needsRedis, async () => {
  using warnings = captureConsole("warn");
  using errors = captureConsole("error");
  await using redis = await startRedis();
  const send = await redis.connect();
  await limitMemory(send, "noeviction");
  const logins = limiterOn(patientStore(send));
  await logins.take("ada");
  await flood(send);
  assert.ok((await logins.take("ada")).retryAfter > HOUR / 2);
  assert.deepEqual(warnings.lines, []);
  assert.match(errors.lines[0], /Redis is full.*maxmemory/);
});

test("the documented ACL is enough, and one without TIME is named as the cause", needsRedis, async () => {
  using errors = captureConsole("error");
  await using redis = await startRedis();
  const admin = await redis.connect();
  await admin(/^ACL SETUSER[^`]+/m.exec(manual)[0].trim().split(/\s+/));
  const { send, close } = await clients["node-redis"](redis.url.replace("//", "//psi:PASSWORD@"));
  try {
    const store = patientStore(send);
    for (const algorithm of ALGORITHMS) {
      const limiter = limiterOn(store, { algorithm, limit: 9, refundable: true });
      for (const taken of await Promise.all([limiter.take("k"), limiter.take("k")])) await limiter.refund(taken);
      await limiter.reset("k");
    }
    await createCache({ store, name: "c" }).get("k", () => 1);
    await (await createGate({ store, burst: 0 }).enter("k")).done();
    await store.slots("t").acquire("k", "token", 1, 1000);
    await store.slots("t").release("k", "token");
    const topics = createTopics({ store, maxBytes: 1024 });
    const after = await topics.cursor();
    for (const text of ["a", "b", "c"]) await topics.publish("news", text.repeat(400));
    const subscription = topics.subscribe(["news"], { after });
    assert.equal((await subscription.next()).value.event, "reset");
    await subscription.return();
    assert.deepEqual(errors.lines, []);
    await admin(["ACL", "SETUSER", "psi", "-time"]);
    await limiterOn(store).take("k");
    assert.match(errors.lines.join(), /^Redis's ACL forbids.*TIME/);
    const documented = /^ACL SETUSER[^`]+/m.exec(manual)[0].toUpperCase().match(/(?<=\+)(?!INFO)\w+/g);
    assert.deepEqual(documented.filter((command) => !errors.lines[0].split(/\W/).includes(command)), []);
  } finally {
    close();
  }
});

test("a replica is named as the cause, once, though its reads work", needsRedis, async () => {
  using errors = captureConsole("error");
  using warnings = captureConsole("warn");
  await using redis = await startRedis();
  await using primary = await startRedis();
  const send = await redis.connect();
  const limiter = limiterOn(patientStore(send));
  await send(["REPLICAOF", "127.0.0.1", `${primary.port}`]);
  await limiter.take("a");
  await sleep(1050);
  await limiter.peek("a");
  await limiter.take("a");
  assert.deepEqual([errors.lines.length, warnings.lines.length], [1, 0]);
  assert.match(errors.lines[0], /read-only replica.*reconnect to the primary/);
  await send(["REPLICAOF", "NO", "ONE"]);
  await until(async () => (await limiter.take("b")).allowed);
});

/** One address for whichever server is the primary. Connections that are open stay where they are. */
async function startPair() {
  const [first, second] = [await startRedis(), await startRedis()];
  let primary = first;
  const address = createServer((client) => {
    const server = connect(primary.port, "127.0.0.1");
    for (const [from, to] of [[client, server], [server, client]]) {
      from.on("error", () => {}).on("close", () => to.destroy()).pipe(to);
    }
  }).listen(0, "127.0.0.1");
  await once(address, "listening");
  return {
    url: `redis://127.0.0.1:${address.address().port}`,
    /** Fails over, and repeats `use` until it reaches the new primary. */
    async failOver(use) {
      await use();
      primary = second;
      await (await first.connect())(["REPLICAOF", "127.0.0.1", `${second.port}`]);
      const send = await second.connect();
      await until(async () => (await use(), await send(["DBSIZE"]) > 0));
    },
    async [Symbol.asyncDispose]() {
      address.close();
      for (const redis of [first, second]) await redis[Symbol.asyncDispose]();
    },
  };
}

// The settings that docs/stores/redis.md gives. The gateway has those of node-redis.
const reconnecting = {
  async ioredis(url) {
    const { Redis } = await import("ioredis");
    const client = new Redis(url, { reconnectOnError: (error) => /READONLY/.test(error.message) });
    client.on("error", () => {});
    return { send: ([command, ...args]) => client.call(command, ...args), close: () => client.disconnect() };
  },
  bun(url) {
    let client = new Bun.RedisClient(url);
    const send = ([command, ...args]) =>
      client.send(command, args).catch((error) => {
        if (/READONLY/.test(error.message)) {
          client.close();
          client = new Bun.RedisClient(url);
        }
        throw error;
      });
    return { send, close: () => client.close() };
  },
};

test("with the documented settings, a client finds the new primary", needsRedis, async () => {
  using _errors = captureConsole("error");
  using _warnings = captureConsole("warn");
  await using pair = await startPair();
  const { send, close } = await reconnecting
    [runtime === "bun" ? "bun" : "ioredis"](pair.url);
  const limiter = limiterOn(patientStore(send), { limit: 1e6 });
  await pair.failOver(() => limiter.take("k")).finally(close);
});

test("the gateway finds the new primary", needsRedis, async () => {
  await using pair = await startPair();
  await using backend = await testServer({ fetch: () => new Response("ok") });
  const env = { UPSTREAM: backend.url, REDIS_URL: pair.url, REDIS_TIMEOUT: "20000", RATE_LIMIT: "100000" };
  await using gateway = await startScript(runtime, "examples/gateway/main.ts", env);
  await pair.failOver(async () => assert.equal(await (await fetch(gateway.url)).text(), "ok"));
});
