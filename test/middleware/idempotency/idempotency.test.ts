import assert from "node:assert/strict";
import { test } from "node:test";
import { z } from "zod";
import { HttpError, Router } from "@psijs/psi";
import { compress, idempotency, timeout } from "@psijs/psi/middleware";
import { json, ndjson } from "@psijs/psi/render";
import { serve } from "@psijs/psi/serve";
import { createStore } from "@psijs/psi/store";
import { testClient, testServer } from "@psijs/psi/testing";
import { openConnection, quietly } from "../../router/server/support.ts";
import { captureConsole } from "../../support/console.ts";
import { deferred, sleep, until } from "../../support/wait.ts";
import { BACKENDS } from "../store/backends.ts";

const scope = (request) => request.headers.get("x-user") ?? "ada";

/** One process. `runs` counts the handler's calls. */
function shop(
  options,
  handler = () => json({ id: crypto.randomUUID() }, 201),
  { before = [], after = [], route = {} } = {},
) {
  const self = { runs: 0, app: new Router().use(...before, idempotency({ scope, ...options }), ...after) };
  self.app.all("/{path}", route, (request, ctx) => (self.runs++, handler(request, ctx)));
  self.client = testClient(self.app);
  self.send = (key, init = {}, path = "/orders") =>
    self.client.fetch(path, {
      method: "POST",
      ...init,
      headers: { ...key !== undefined && { "idempotency-key": key }, ...init.headers },
    });
  /** The status, and the end of the code if Psi has refused. */
  self.outcome = async (...request) => {
    const response = await self.send(...request);
    return [response.status, /"idempotency_key_(\w+)"/.exec(await response.text())?.[1]].join(" ").trim();
  };
  return self;
}

function database() {
  const db = { records: new Map(), isDown: false };
  db.store = createStore({
    update(key, change) {
      if (db.isDown) throw new Error("down");
      db.records.set(key, change(db.records.get(key)) ?? db.records.get(key));
    },
  });
  return db;
}

for (const [name, start, needs] of BACKENDS) {
  const check = (title, run) =>
    test(`${name}: ${title}`, needs, async () => {
      await using backend = await start();
      const clock = { time: 1_800_000_000_000 };
      await run(() => backend.store(clock), clock);
    });

  check("of parallel requests one runs, and a retry gets its response without the cookie", async (store) => {
    const release = deferred();
    const headers = { "set-cookie": "secret=1", location: "/orders/1", "content-type": "x/y" };
    const handler = async (
      request,
    ) => (await release.promise, new Response(await request.arrayBuffer(), { status: 201, headers }));
    const shops = [shop({ store: store() }, handler), shop({ store: store() }, handler)];
    const [init, outcomes] = [{ body: Uint8Array.of(0, 255, 128) }, []];
    const sending = Array.from(
      { length: 10 },
      (_, n) => shops[n % 2].outcome("k", init).then((one) => outcomes.push(one)),
    );
    await until(() => outcomes.length === 9);
    release.resolve();
    await Promise.all(sending);
    assert.deepEqual(outcomes, [...Array(9).fill("409 in_use"), "201"]);
    for (const { send } of shops) {
      const replay = await send('"k"', init);
      assert.deepEqual([replay.status, [...new Uint8Array(await replay.arrayBuffer())]], [201, [0, 255, 128]]);
      assert.deepEqual(Object.fromEntries(replay.headers), {
        "content-type": "x/y",
        location: "/orders/1",
        "idempotent-replayed": "true",
      });
    }
    assert.equal(shops[0].runs + shops[1].runs, 1);
  });

  check("a key is for one request of one scope", async (store) => {
    const one = shop({ store: store() });
    await one.send("k", { json: 1 });
    const others = [[{ json: 2 }], [{ json: 1, method: "PUT" }], [{ json: 1 }, "/refunds"], [{ json: 1 }, "/orders?a"]];
    for (const other of others) assert.equal(await one.outcome("k", ...other), "422 reused");
    assert.equal(
      (await one.send("k", { json: 1, headers: { "x-user": "bob" } })).headers.get("idempotent-replayed"),
      null,
    );
    assert.equal(one.runs, 2);
  });

  check("a request that stops renewing has an unknown outcome, and is not run again", async (store, clock) => {
    using _errors = captureConsole("error");
    const release = deferred();
    const [dying, other] = [shop({ store: store() }, () => release.promise), shop({ store: store() })];
    const first = dying.send("k");
    await until(() => dying.runs === 1);
    await until(async () => (clock.time += 15_000, await other.outcome("k") === "500 outcome_unknown"));
    release.resolve(new Response(null, { status: 204 }));
    await first;
    assert.deepEqual([await other.outcome("k"), other.runs], ["204", 0]);
  });

  check("a scope's keys are bounded, and a refusal before the handler frees its key", async (store) => {
    const one = shop({ store: store(), maxKeys: 2 }, undefined, { route: { body: z.number() } });
    for (const json of ["a", "b", "c"]) assert.equal(await one.outcome("k", { json }), "422");
    const outcomes = [];
    for (const key of ["k", "l", "m", "m", "k"]) outcomes.push(await one.outcome(key, { json: 1 }));
    assert.deepEqual(outcomes, ["201", "201", "429 quota", "429 quota", "201"]);
    assert.deepEqual([await one.outcome("m", { json: 1, headers: { "x-user": "bob" } }), one.runs], ["201", 3]);
  });

  test(`${name}: a record expires`, needs, async () => {
    await using backend = await start();
    const one = shop({ store: backend.store(), ttl: 100 });
    await until(async () => (await one.send("k"), one.runs === 2));
  });
}

test("keys are quoted or bare, may be required, and leave reads alone", async () => {
  const { store } = database();
  const [lenient, strict] = [shop({ store }), shop({ store, required: true })];
  for (const key of ["", '""', '"a', "a b", "a, b", '"a", "b"', "é", "x".repeat(256), '"\\n"']) {
    assert.equal(await strict.outcome(key), "400 invalid", key);
  }
  for (const key of ['"a\\\\b"', "a\\b", '"a \\"b\\""']) assert.equal(await strict.outcome(key), "201");
  assert.deepEqual([strict.runs, await strict.outcome(), await lenient.outcome()], [2, "400 missing", "201"]);
  for (const key of [undefined, "k", "k"]) assert.equal(await strict.outcome(key, { method: "GET" }), "201");
  assert.equal(strict.runs, 5);
});

test("a handler's errors are saved, and a refusal by middleware is not", async () => {
  using _errors = captureConsole("error");
  const guard = (next) => (request, ctx) => request.headers.has("x-pass") ? next(request, ctx) : new HttpError(403);
  for (
    const [handler, status] of [[() => new HttpError(402), "402"], [() => Promise.reject(new Error("bug")), "500"]]
  ) {
    const one = shop({ store: database().store }, handler, { after: [guard], route: { query: z.object({}) } });
    const outcomes = [];
    for (const headers of [{}, { "x-pass": "1" }, { "x-pass": "1" }]) {
      outcomes.push(
        await one.outcome("k", { headers }),
      );
    }
    assert.deepEqual([outcomes, one.runs], [["403", status, status], 1]);
  }
});

test("a form is the same request with another boundary", async () => {
  const one = shop({ store: database().store });
  const upload = (byte) => one.outcome("k", { form: { file: new File([Uint8Array.of(byte)], "a") } });
  assert.deepEqual([await upload(200), await upload(200), await upload(201), one.runs], [
    "201",
    "201",
    "422 reused",
    1,
  ]);
});

test("a stream or a large response is sent whole, and its retry is told that it ran", async () => {
  for (const handler of [() => ndjson(["x".repeat(2000)]), () => json("x".repeat(2000))]) {
    const one = shop({ store: database().store, maxResponseBytes: 2000 }, handler);
    assert.equal((await (await one.send("k")).json()).length, 2000);
    assert.deepEqual([await one.outcome("k"), one.runs], ["410 response_not_kept", 1]);
  }
});

test("after a timeout on either side, the handler's own result is saved", async () => {
  using _errors = captureConsole("error");
  for (const place of [{ before: [timeout(20)] }, { after: [timeout(20)] }, { after: [timeout(20), timeout(40)] }]) {
    const release = deferred();
    const one = shop({ store: database().store }, () => release.promise, place);
    assert.equal(await one.outcome("k"), "504");
    await sleep(40);
    assert.equal(await one.outcome("k"), "409 in_use");
    release.resolve(new Response("paid"));
    await until(async () => await (await one.send("k")).text() === "paid");
    assert.equal(one.runs, 1);
  }
});

test("a client that leaves finds its result, unless the handler gave up with it", async () => {
  using _errors = captureConsole("error");
  for (const [givesUp, outcome] of [[false, "200"], [true, "500 outcome_unknown"]]) {
    const one = shop({ store: database().store }, async (_request, { signal }) => {
      await until(() => signal.aborted);
      if (givesUp) signal.throwIfAborted();
      return new Response("x".repeat(2000));
    }, { before: [compress()] });
    await using server = await testServer(one.app);
    {
      using _connection = openConnection(
        server,
        "POST /orders HTTP/1.1\r\nHost: a\r\nIdempotency-Key: k\r\nContent-Length: 0\r\n\r\n",
      );
      await until(() => one.runs === 1);
    }
    await until(async () => await one.outcome("k") !== "409 in_use");
    assert.deepEqual([await one.outcome("k"), one.runs], [outcome, 1]);
  }
});

test("an outage is 503 before the handler. After it, the result is sent, and saved later", async () => {
  using _errors = captureConsole("error");
  using _warnings = captureConsole("warn");
  const db = database();
  const one = shop({ store: db.store }, () => (db.isDown = true, json("paid")));
  assert.deepEqual([await one.outcome("k"), await one.outcome("other"), one.runs], ["200", "503 unavailable", 1]);
  db.isDown = false;
  await until(async () => await one.outcome("k") === "200");
  assert.equal(one.runs, 1);
});

test("a stop waits for a result that could not be saved at once", async () => {
  using _errors = captureConsole("error");
  using _warnings = captureConsole("warn");
  const db = database();
  const one = shop({ store: db.store }, () => (db.isDown = true, json("paid")));
  {
    await using server = await serve(one.app, quietly());
    const response = await fetch(new URL("/orders", server.url), {
      method: "POST",
      headers: { "idempotency-key": "k" },
    });
    assert.equal(await response.json(), "paid");
    db.isDown = false;
  }
  const next = shop({ store: db.store });
  assert.deepEqual([await next.outcome("k"), next.runs], ["200", 0]);
});

test("a scope is required, and must name someone", async () => {
  using errors = captureConsole("error");
  const { store } = database();
  assert.throws(() => idempotency({ store }), /needs a scope/);
  assert.throws(() => idempotency({ scope }), /store must come from/);
  assert.throws(() => idempotency({ store, scope, ttl: 0 }), /ttl must be/);
  assert.equal(await shop({ store, scope: () => undefined }).outcome("k"), "500");
  assert.match(errors.lines[0], /scope must give a string/);
});
