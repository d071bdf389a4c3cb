import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, Router } from "@psijs/psi";
import { everyone, rateLimit, timeout } from "@psijs/psi/middleware";
import { createStore } from "@psijs/psi/store";
import { testClient, testServer } from "@psijs/psi/testing";
import { get, openConnection } from "../../router/server/support.ts";
import { captureConsole } from "../../support/console.ts";
import { sqliteFile } from "../../support/sqlite.ts";
import { deferred, sleep, until } from "../../support/wait.ts";

const LOCKOUT = { limit: 5, window: 900_000, algorithm: "sliding-log", key: everyone(), refundIf: ({ ok }) => ok };

function loginWith(options) {
  const limit = rateLimit({ ...LOCKOUT, ...options });
  const client = testClient(
    new Router().use(limit).post("/{password}", async (_request, ctx) => {
      await sleep(20);
      return ctx.params.password === "right" ? new Response() : new HttpError(401);
    }),
  );
  return { limit, client, tryWith: async (password) => (await client.post(`/${password}`)).status };
}

for (const place of ["memory", "a store", "a store that fails"]) {
  test(`in ${place}, only failures count, and parallel guesses do not get past the limit`, async () => {
    using _errors = captureConsole("error");
    using file = sqliteFile();
    const failing = () => createStore({ update: () => Promise.reject(new Error("down")) });
    const store = { "a store": file.store, "a store that fails": failing }[place]?.();
    const { limit, client, tryWith } = loginWith({ store, headers: { ietf: true } });
    for (let count = 0; count < 7; count++) assert.equal(await tryWith("right"), 200);
    for (const password of ["wrong", "right", "wrong"]) await tryWith(password);
    const { headers } = await client.post("/right");
    assert.equal(headers.get("x-ratelimit-remaining"), "3");
    assert.match(headers.get("ratelimit"), /r=3;t=[89]\d\d$/);
    const guesses = await Promise.all(Array.from({ length: 30 }, () => tryWith("wrong")));
    assert.deepEqual([guesses.filter((status) => status === 401).length, await tryWith("right")], [3, 429]);
    await limit.reset("*");
    assert.equal(await tryWith("right"), 200);
  });
}

test("a client that leaves gets no refund, and one that meets a timeout may", async () => {
  const [limit, begun, finished] = [rateLimit({ ...LOCKOUT, refundIf: () => true }), deferred(), deferred()];
  const app = new Router().use(limit).get("/", async (_request, ctx) => {
    ctx.onFinish(finished.resolve);
    begun.resolve();
    await until(() => ctx.signal.aborted);
    return new Response();
  });
  app.with(timeout(1)).get("/slow", () => sleep(30).then(() => new Response()));
  await using server = await testServer(app);
  {
    using _connection = openConnection(server, get("/"));
    await begun.promise;
  }
  await finished.promise;
  using _errors = captureConsole("error");
  assert.equal((await testClient(app).get("/slow")).status, 504);
  assert.equal((await limit.peek("*")).remaining, 4);
});

test("peek reads the middleware's own counts, by the key's plan", async () => {
  const { limit, tryWith } = loginWith({ limit: () => 10 });
  await tryWith("wrong");
  const left = async (options) => Object.values(await limit.peek("*", options)).slice(0, 3);
  assert.deepEqual(await left({ limit: 10 }), [true, 10, 9]);
  assert.deepEqual(await left({ limit: 3, cost: 3 }), [false, 3, 2]);
  assert.deepEqual([await left({ limit: 0 }), await left({ limit: Infinity })], [[false, 0, 0], [
    true,
    Infinity,
    Infinity,
  ]]);
  await assert.rejects(left(), /give the key's { limit }/);
  await assert.rejects(left({ plan: 1 }), /no option "plan"/);
});

test("refundIf must be a function, on a store that can refund", () => {
  assert.throws(() => rateLimit({ ...LOCKOUT, refundIf: true }), /refundIf must be a function/);
  const store = { onOutage: "deny", counts: () => ({ decide() {}, forget() {} }) };
  assert.throws(() => rateLimit({ ...LOCKOUT, store }), /needs a store that can refund/);
});
