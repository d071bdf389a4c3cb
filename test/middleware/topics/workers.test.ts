import assert from "node:assert/strict";
import { request } from "node:http";
import { test } from "node:test";
import { createTopics } from "@psijs/psi/topics";
import {
  assertExit,
  failureOf,
  openConnection,
  startServer,
  withCluster,
  workersOf,
} from "../../router/server/support.ts";
import { randomOf } from "../../support/random.ts";
import { needsRedis, startRedis } from "../../support/redis.ts";
import { sqliteFile } from "../../support/sqlite.ts";
import { sleep, until } from "../../support/wait.ts";
import { patientStore } from "../store/redis/stores.ts";
import { follow, range } from "./support.ts";

const SCRIPT = "test/middleware/topics/server.ts";

/** On a connection of its own, and never sent twice. Gives nothing if that fails, as it may during a reload. */
function post({ port }, path, cookie = "") {
  return new Promise((resolve) => {
    const options = { host: "127.0.0.1", port, path, method: "POST", agent: false, headers: { cookie } };
    request(options, (response) => resolve(response.resume())).on("error", () => resolve()).end();
  });
}

const logIn = async (server) => (await post(server, "/login")).headers["set-cookie"][0].split(";")[0];

/** Each kind of client reads its messages from the raw bytes, so that a connection can be cut at any of them. */
const KINDS = [{
  head: (after) => `GET /feed HTTP/1.1\r\nLast-Event-ID: ${after}\r\n`,
  pattern: /(?<reset>event: reset\n)?id: (?<id>\w+)\n(?:data: (?<data>.*)\n)?\n/g,
}, {
  head: (after) =>
    `GET /socket?after=${after} HTTP/1.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n` +
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n",
  pattern: /{"id":"(?<id>\w+)"(?:,"topic":"numbers","data":"(?<data>[^"]*)"|(?<reset>,"event":"reset"))?}/g,
}];

const open = (server, kind, after, cookie) =>
  openConnection(server, `${kind.head(after)}Host: localhost\r\nCookie: ${cookie}\r\n\r\n`);

/** Reconnects at random, and loses a random part of what it had received, as a client that stalled would. */
async function runClient(server, kind, after, cookie, random, seen, isDone) {
  while (!isDone()) {
    using connection = open(server, kind, after, cookie);
    await sleep(random.pick([5, 30, 100, 400]));
    const { received } = connection;
    const read = received.slice(0, random.below(3) === 0 ? random.below(received.length + 1) : Infinity);
    for (const { groups: { id, data, reset } } of read.matchAll(kind.pattern)) {
      assert.equal(reset, undefined);
      after = id;
      if (data) seen.push(data.trim());
    }
  }
}

async function onSqlite() {
  const file = sqliteFile();
  return await { ...file, address: file.path, store: file.store() };
}

async function onRedis() {
  const redis = await startRedis();
  return { ...redis, address: redis.url, store: patientStore(await redis.connect()) };
}

for (const [name, start, needs] of [["SQLite", onSqlite, {}], ["Redis", onRedis, needsRedis]]) {
  test(`${name}: clients that reconnect and meet reloads get every message once, in one order`, {
    ...needs,
    ...withCluster,
  }, async () => {
    await using backend = await start();
    await using server = await startServer({}, { STORE: backend.address }, SCRIPT);
    const [topics, cookie] = [createTopics({ store: backend.store }), await logIn(server)];
    const after = await topics.cursor();
    const seen = range(8).map(() => []);
    let isOver = false;
    const clients = seen.map((own, n) =>
      runClient(server, KINDS[n % 2], after, cookie, randomOf(`client ${n}`), own, () => isOver || own.at(-1) === "end")
    );
    try {
      let [count, isPublishing] = [0, true];
      const confirmed = [];
      const publishers = range(3).map(async (who) => {
        for (const random = randomOf(`publisher ${who}`); isPublishing && count < 2000; await sleep(random.below(60))) {
          const n = count++;
          if ((await post(server, `/publish/${n}`))?.statusCode === 204) confirmed.push(`${n}`, `later ${n}`);
        }
      });
      for (const round of [1, 2]) {
        await until(() => confirmed.length >= 60 * round);
        server.signal("SIGHUP");
        await until(() => server.output().match(/replaced/g)?.length === round, 60_000);
      }
      isPublishing = false;
      await Promise.all(publishers);

      using reader = follow(topics, ["numbers"], after);
      const stored = [];
      const readOn = async () => stored.push((await reader.take(1))[0].trim());
      for (const missing = new Set(confirmed); missing.size > 0; missing.delete(stored.at(-1))) await readOn();
      await topics.publish("numbers", "end");
      while (stored.at(-1) !== "end") await readOn();
      await Promise.all(clients);
      assert.equal(new Set(stored).size, stored.length);
      for (const own of seen) assert.deepEqual(own, stored);
    } finally {
      isOver = true;
    }
    server.signal("SIGTERM");
    await assertExit(server, 0, /Stopped/);
    assert.doesNotMatch(server.output(), /failed|gave up/);
  });
}

test("a logout on one worker ends the streams and sockets of both, and no others", withCluster, async () => {
  await using backend = await onSqlite();
  await using server = await startServer({}, { STORE: backend.address }, SCRIPT);
  await workersOf(server);
  const [leaving, staying] = [await logIn(server), await logIn(server)];
  const connections = range(14).map((n) => open(server, KINDS[n % 2], "", n < 12 ? leaving : staying));
  try {
    await Promise.all(connections.map((connection) => connection.has(/id/)));
    await post(server, "/logout", leaving);
    const END = /\r\n0\r\n\r\n$|The session has ended$/;
    await Promise.all(connections.slice(0, 12).map((connection) => connection.has(END)));
    await post(server, "/publish/secret");
    await Promise.all(connections.slice(12).map((connection) => connection.has(/later secret/)));
    assert.deepEqual(connections.slice(0, 12).filter(({ received }) => received.includes("secret")), []);
  } finally {
    for (const connection of connections) connection[Symbol.dispose]();
  }
});

test("topics in memory are refused with several workers", withCluster, async () => {
  assert.match(await failureOf(startServer({}, {}, SCRIPT)), /each worker would have its own topics/);
});
