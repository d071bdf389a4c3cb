import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { coalesce } from "@psijs/psi/middleware";
import { proxy } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { answer, call } from "../../support/http.ts";
import { needsRedis, startRedis } from "../../support/redis.ts";
import { deferred, until } from "../../support/wait.ts";
import { patientStore, withClock } from "../store/redis/stores.ts";

const START = 1_800_000_000_000;
const date = (seconds) => new Date(START + seconds * 1000).toUTCString();
const control = (value, more = {}) => ({ "cache-control": value, ...more });

/** Runs a test in memory and in Redis. `caches(options)` gives two of one cache, as two processes would have. */
function everywhere(title, body) {
  test(`${title}, in memory`, () => {
    const clock = { time: START };
    return body(clock, (options) => Array(2).fill(coalesce({ ttl: 60_000, now: () => clock.time, ...options })));
  });
  test(`${title}, in Redis`, needsRedis, async () => {
    await using redis = await startRedis();
    const clock = { time: START };
    const store = patientStore(withClock(await redis.connect(), clock));
    let caches = 0;
    await body(clock, (options) => {
      const name = `c${++caches}`;
      return [1, 2].map(() => coalesce({ ttl: 60_000, now: () => clock.time, store, name, ...options }));
    });
  });
}

/** Numbers its answers. */
function site([cache], respond) {
  const state = { calls: 0 };
  state.app = new Router().use(cache).all("/*", (request) => respond(++state.calls, request));
  state.text = async (init) => (await answer(state.app, "/", init))[1];
  return state;
}

/** Each row's response is served until just before so many seconds, and no longer. */
async function assertLives(table, options, clock, caches) {
  for (const [seconds, headers, status] of table) {
    for (const [age, expected] of [...seconds > 0 ? [[seconds * 1000 - 1, "1"]] : [], [seconds * 1000, "2"]]) {
      clock.time = START;
      const { text } = site(caches(options), (n) => new Response(`${n}`, { headers, status }));
      await text();
      clock.time += age;
      assert.equal(await text(), expected, `${JSON.stringify(headers)} at ${age} ms`);
    }
  }
}

everywhere(
  "a response lives for the lesser of ttl and what is left of its own lifetime",
  (clock, caches) =>
    assertLives(
      [
        [60, {}],
        [60, { age: "500" }],
        [60, control("max-age=3600", { age: "500" })],
        [60, control("max-age=99999999999999999999")],
        [2, control("max-age=2")],
        [2, control('Max-Age="002"')],
        [2, control("max-age=50, s-maxage=2")],
        [2, control("max-age=50, max-age=2")],
        [2, control('note="a, max-age=50, private", max-age=2')],
        [2, control("max-age=2", { expires: "0" })],
        [3, control("max-age=10", { age: "7" })],
        [3, control("max-age=10", { date: date(-7) })],
        [5, { expires: date(5) }],
        [5, { expires: date(105), date: date(100) }],
        [2, control("max-age=50", { "cdn-cache-control": "max-age=2" })],
        [9, control("max-age=2", { "cdn-cache-control": "max-age=9" })],
        [2, control("max-age=2", { "cdn-cache-control": "max-age=9, &&" })],
        [2, control("max-age=50", { "surrogate-control": "max-age=2" })],
        [7, control("max-age=2, stale-while-revalidate=5")],
        ...['"0"', "-1", "'9'", "9.5", ""].map((value) => [0, control(`max-age=${value}`)]),
        ...["10", "abc", "-1", "0, 9"].map((age) => [0, control("max-age=10", { age })]),
        ...["0", "2099", date(0), date(-5)].map((expires) => [0, { expires }]),
        ...["no-cache", "max-age=0"].map((value) => [0, { "cdn-cache-control": value }]),
        [0, control("public; no-cache")],
        [0, control("max-age=9"), 302],
      ],
      {},
      clock,
      caches,
    ),
);

everywhere(
  "staleFor applies only where the response allows it",
  (clock, caches) =>
    assertLives(
      [
        [70, {}],
        [70, control("s-maxage=3600")],
        [12, control("max-age=2")],
        [3, control("max-age=2, stale-while-revalidate=1")],
        [60, control("must-revalidate")],
        [2, control("max-age=2, must-revalidate")],
        [2, control("max-age=2, proxy-revalidate")],
        [2, control("s-maxage=2")],
        [2, { "cdn-cache-control": "max-age=2, must-revalidate" }],
        [0, control("max-age=0")],
      ],
      { staleFor: 10_000 },
      clock,
      caches,
    ),
);

everywhere(
  "explicitOnly keeps only what states a lifetime",
  (clock, caches) =>
    assertLives(
      [
        [0, {}],
        [0, control("public", { "last-modified": date(-1e6) })],
        [9, control("max-age=9")],
        [9, control("max-age=9"), 302],
        [9, { expires: date(9) }],
        [60, { "cdn-cache-control": "max-age=3600" }],
      ],
      { explicitOnly: true },
      clock,
      caches,
    ),
);

test("a response that is private to a CDN is not shared with waiters either", async () => {
  for (const name of ["cdn-cache-control", "surrogate-control"]) {
    for (const value of ["private", "no-store"]) {
      const headers = control("max-age=9", { [name]: value });
      const { text } = site([coalesce({ ttl: 1000 })], (n) => new Response(`${n}`, { headers }));
      assert.deepEqual([...await Promise.all([text(), text()]), await text()], [..."123"]);
    }
  }
});

everywhere("a 304 renews an expired response, and updates its headers", async (clock, caches) => {
  for (
    const [name, condition, value] of [["etag", "if-none-match", '"a"'], [
      "last-modified",
      "if-modified-since",
      date(-9),
    ]]
  ) {
    const state = site(
      caches(),
      (n, { headers }) =>
        headers.get(condition) === value
          ? new Response(null, { status: 304, headers: control("max-age=9", { turn: `${n}`, "content-length": "0" }) })
          : new Response(`body ${n}`, {
            headers: control("max-age=3", { [name]: value, turn: "1", old: "x", age: "1" }),
          }),
    );
    const look = async () => {
      const response = await call(state.app, "/");
      return [response.status, await response.text(), ...["turn", "old", "age"].map((it) => response.headers.get(it))];
    };
    await look();
    clock.time += 100_000;
    assert.deepEqual(await Promise.all([look(), look()]), Array(2).fill([200, "body 1", "2", "x", null]));
    clock.time += 8000;
    assert.deepEqual(await look(), [200, "body 1", "2", "x", "8"]);
    clock.time += 1000;
    assert.deepEqual([await answer(state.app, "/", { headers: { [condition]: value } }), state.calls], [[304, ""], 3]);
  }
});

everywhere("no-cache is asked about each time, and a 304's cookie stays with its client", async (_clock, caches) => {
  const state = site(
    caches(),
    (n, { headers }) =>
      headers.has("if-none-match")
        ? new Response(null, { status: 304, headers: n === 3 ? { "set-cookie": "a=1" } : {} })
        : new Response(`${n}`, { headers: control("no-cache", { etag: '"a"' }) }),
  );
  assert.deepEqual([await state.text(), await state.text(), state.calls], ["1", "1", 2]);
  const pair = await Promise.all([call(state.app, "/"), call(state.app, "/")]);
  assert.deepEqual(pair.map(({ headers }) => headers.get("set-cookie")), ["a=1", null]);
});

everywhere("a 304 never renews one client's variant for another", async (clock, caches) => {
  const { text } = site(
    caches(),
    (n, { headers }) =>
      headers.has("if-none-match")
        ? new Response(null, { status: 304 })
        : new Response(`${headers.get("user")} ${n}`, { headers: { etag: '"same"' } }),
  );
  const as = (user) => text({ headers: { user } });
  await as("ada");
  clock.time += 60_000;
  assert.deepEqual([await as("ada"), await as("bob")], ["ada 1", "bob 3"]);
  clock.time += 60_000;
  assert.equal(await as("eve"), "eve 4");
});

everywhere(
  "a successful write evicts every variant and route of its URL, and of those it names",
  async (_clock, caches) => {
    let version = 0;
    const [reader, writer] = caches().map((cache) => {
      const app = new Router();
      const read = () => new Response(`${version}`, { headers: { vary: "lang" } });
      app.with(cache).get("/notes/{id}", read);
      app.with(cache).all(
        "/{kind}/{name}",
        ({ headers }) => new Response(null, JSON.parse(headers.get("reply") ?? "{}")),
      );
      return app;
    });
    const look = async () => {
      const seen = [];
      for (const lang of ["en", "fr"]) {
        seen.push((await answer(reader, "/notes/1", { headers: { lang } }))[1]);
      }
      return seen.join();
    };
    for (
      const [evicts, method, path, reply = {}] of [
        ...["PUT", "POST", "PATCH", "DELETE", "M-SEARCH"].map((method) => [true, method, "/notes/1"]),
        [true, "POST", "/notes/new", { status: 303, headers: { location: "1#top" } }],
        [true, "POST", "/forms/a", { headers: { "content-location": "http://localhost/notes/1" } }],
        [false, "POST", "/forms/a", { headers: { location: "http://other.test/notes/1", "content-location": "//[" } }],
        [false, "PUT", "/notes/2"],
        [false, "OPTIONS", "/notes/1"],
        ...[403, 500].map((status) => [false, "PUT", "/notes/1", { status }]),
      ]
    ) {
      const before = await look();
      version++;
      const { status } = await call(writer, path, { method, headers: { cookie: "a=1", reply: JSON.stringify(reply) } });
      assert.deepEqual([status, await look()], [reply.status ?? 200, evicts ? `${version},${version}` : before]);
    }
  },
);

everywhere("a write evicts by URL and by key, and a key that fails does not stop it", async (_clock, caches) => {
  const key = (request, ctx) => ctx.path + request.headers.get("user").trim();
  const { app } = site(caches({ key }), (n) => new Response(`${n}`));
  const text = async (method, path, user) => (await answer(app, path, { method, headers: user && { user } }))[1];
  assert.deepEqual([await text("GET", "/?a", "ada"), await text("GET", "/", "bob")], ["1", "2"]);
  await text("PUT", "/", "ada");
  assert.deepEqual([await text("GET", "/?a", "ada"), await text("GET", "/", "bob")], ["4", "5"]);
  assert.deepEqual([await text("PUT", "/"), await text("GET", "/", "bob")], ["6", "7"]);
});

everywhere("a load that began before a write is neither joined nor kept after it", async (_clock, caches) => {
  const [release, [one, two]] = [deferred(), caches()];
  const reader = site([one], (n) => n === 1 ? release.promise.then(() => new Response("old")) : new Response("new"));
  const early = reader.text();
  await until(() => reader.calls === 1);
  await site([two], () => new Response("done")).text({ method: "PUT" });
  const late = reader.text();
  release.resolve();
  assert.deepEqual([await early, await late, await reader.text()], ["old", "new", "new"]);
});

test("over a socket, an upstream's 304 renews the response, and a PUT evicts it", async () => {
  const seen = [];
  await using upstream = await testServer({
    fetch({ method, headers }) {
      seen.push(`${method} ${headers.get("if-none-match")}`);
      const init = { headers: control("no-cache", { etag: '"a"' }) };
      return headers.has("if-none-match") ? new Response(null, { ...init, status: 304 }) : new Response("page", init);
    },
  });
  const app = new Router().use(coalesce({ ttl: 60_000 })).mount("/", proxy({ target: upstream.url }));
  await using server = await testServer(app);
  for (const method of ["GET", "GET", "PUT", "GET"]) {
    assert.equal(await (await fetch(server.url, { method })).text(), "page");
  }
  assert.deepEqual(seen, ["GET null", 'GET "a"', "PUT null", "GET null"]);
});
