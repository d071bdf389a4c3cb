import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { coalesce } from "@psijs/psi/middleware";
import { ndjson, templates, text, view } from "@psijs/psi/render";
import { memorySessions, sessions } from "@psijs/psi/session";
import { testClient } from "@psijs/psi/testing";
import Handlebars from "handlebars";
import { everything, NOBODY, SECRET, sessionApp } from "./app.ts";

const KINDS = { cookie: () => ({ secrets: [SECRET] }), store: () => ({ store: memorySessions() }) };

for (const [kind, keeping] of Object.entries(KINDS)) {
  test(`${kind}: values, login, flashes and logout`, async () => {
    const visit = sessionApp(keeping()).visitor();
    assert.deepEqual([await visit(everything), visit.line], [NOBODY, null]);
    await visit((s) => (s.delete("cart"), s.logout()));
    assert.equal(visit.line, null);

    await visit((s) => (s.set("cart", ["thé"]), s.set("__proto__", 1), s.set("gone", 1)));
    const before = visit.cookie;
    await visit((s) => (s.flash("one"), s.login("ada"), s.flash("two"), s.delete("gone")));
    assert.notEqual(visit.cookie, before);
    assert.deepEqual(await visit((s) => [s.get("__proto__"), s.get("gone"), s.get("constructor")]), [1, null, null]);
    assert.equal(visit.line, null);
    assert.deepEqual(await visit(everything), ["ada", ["thé"], ["one", "two"]]);
    assert.deepEqual(await visit(everything), ["ada", ["thé"], []]);

    await visit((s) => (s.login("bob")));
    assert.deepEqual(await visit(everything), ["bob", null, []]);
    await visit((s) => (s.logout(), s.flash("Bye")));
    assert.deepEqual(await visit(everything), [null, null, ["Bye"]]);
    await visit((s) => s.login("bob"));
    await visit((s) => s.logout());
    assert.match(visit.line, /^session=; Max-Age=0/);
  });

  test(`${kind}: the newest twenty flashes are kept, in order`, async () => {
    const visit = sessionApp(keeping()).visitor();
    const messages = Array.from({ length: 25 }, (_, index) => `${index}`);
    for (const message of messages) await visit((s) => s.flash(message));
    assert.deepEqual(await visit((s) => s.takeFlashes()), messages.slice(5));
  });

  test(`${kind}: a session ends when it is idle, and when it is old`, async () => {
    let time = 0;
    const { visitor } = sessionApp({ ...keeping(), idleFor: 1000, maxAge: 3000, now: () => time });
    const [busy, idle] = [visitor(), visitor()];
    for (const visit of [busy, idle]) await visit((s) => s.login("ada"));
    for (time of [900, 1800, 2700]) await busy(() => {});
    assert.deepEqual([await busy((s) => s.user), await idle((s) => s.user)], ["ada", null]);
    time = 3000;
    assert.equal(await busy((s) => s.user), null);
  });

  test(`${kind}: a cookie that is not ours is no session, and is not adopted`, async () => {
    const options = keeping();
    const { visitor } = sessionApp(options);
    const ada = visitor();
    await ada((s) => s.login("ada"));
    const value = ada.cookie.slice("session=".length);
    const altered = value.slice(0, -9) + (value.at(-9) === "A" ? "B" : "A") + value.slice(-8);
    for (const odd of [altered, "A".repeat(43), "v1.", "v1.....", "v1.e30..a.b.c", "%", value.slice(0, -5)]) {
      const visit = visitor(`session=${odd}`);
      assert.deepEqual(await visit(everything), NOBODY);
      await visit((s) => s.set("a", 1));
      assert.notEqual(visit.cookie, `session=${odd}`);
    }
    const admin = sessionApp({ ...options, cookie: { name: "admin" } });
    assert.deepEqual(await admin.visitor(`admin=${value}`)(everything), NOBODY);
  });

  test(`${kind}: what cannot be kept throws where it is written, and the rest stays`, async () => {
    const visit = sessionApp(keeping()).visitor();
    let late;
    await visit((s) => {
      (late = s).set("cart", 1);
      assert.throws(() => s.set("cart", "é".repeat(40_000)), /takes \d+ bytes/);
      assert.throws(() => s.set("cart", { tags: new Set() }), /a Set/);
      assert.throws(() => s.set("cart", () => {}), /JSON has no function/);
      assert.throws(() => s.login(undefined), /must be a string/);
    });
    assert.throws(() => late.set("cart", 2), /response left/);
    assert.deepEqual(await visit(everything), [null, 1, []]);
  });

  test(`${kind}: only a response that uses the session is private`, async () => {
    const session = sessions(keeping());
    const headers = { "cache-control": "public, max-age=60, s-maxage=600", "cdn-cache-control": "max-age=600" };
    const app = new Router().use(session);
    app.get("/login", (_request, ctx) => (ctx.get(session).login("ada"), text("")));
    app.get("/read", (_request, ctx) => text(`${ctx.get(session).user}`, { headers }));
    app.get("/asset", () => text("", { headers }));
    app.get("/plain", () => text(""));
    app.get("/stream", (_request, ctx) =>
      ndjson(async function* () {
        await new Promise((resolve) => setTimeout(resolve, 5));
        yield ctx.get(session).user;
      }()));
    const client = testClient(app);
    const caching = async (path) => {
      const response = await client.get(path);
      await response.text();
      return ["cache-control", "cdn-cache-control", "vary"].map((name) => response.headers.get(name));
    };
    assert.deepEqual(await caching("/read"), ["private, max-age=60", null, "Cookie"]);
    assert.deepEqual(await caching("/login"), ["private, no-cache", null, "Cookie"]);
    assert.deepEqual(await caching("/asset"), [...Object.values(headers), null]);
    assert.deepEqual(await caching("/plain"), [null, null, null]);
    assert.deepEqual(await caching("/stream"), ["private, no-cache", null, "Cookie"]);
  });
}

test("templates see the user and the flashes, which only a page that shows them uses up", async () => {
  const session = sessions(KINDS.cookie());
  const files = {
    quiet: "<%= it.session.user %>",
    loud: "<% if (it.session.flashes.length) { %><%~ include('list') %><% } %>",
    list: "<%= it.session.flashes.join() %>",
  };
  const app = new Router().use(templates({ files }), session);
  app.post("/", (_request, ctx) => (ctx.get(session).login("ada"), ctx.get(session).flash("<Hi>"), text("")));
  app.get("/{page}", (_request, ctx) => view(ctx, ctx.params.page));
  const client = testClient(app);
  await client.post("/");
  const pages = [];
  for (const page of ["/quiet", "/loud", "/loud"]) pages.push(await (await client.get(page)).text());
  assert.deepEqual(pages, ["ada", "&lt;Hi&gt;", ""]);
});

test("Handlebars, which reads only own properties, sees the user and the flashes", async () => {
  const session = sessions(KINDS.store());
  const page = Handlebars.compile("{{session.user}}{{#each session.flashes}} {{this}}{{/each}}");
  const app = new Router().use(templates({ engine: { render: (_name, data) => page(data) } }), session);
  app.post("/", (_request, ctx) => (ctx.get(session).login("ada"), ctx.get(session).flash("Hi"), text("")));
  app.get("/", (_request, ctx) => view(ctx, "page"));
  const client = testClient(app);
  await client.post("/");
  assert.deepEqual([await (await client.get("/")).text(), await (await client.get("/")).text()], ["ada Hi", "ada"]);
});

for (const place of ["behind", "in front of"]) {
  test(`coalesce ${place} sessions shares only what has not used one, whatever its key`, async () => {
    for (const key of [undefined, (_request, ctx) => ctx.path]) {
      const session = sessions(KINDS.store());
      const layers = [session, coalesce({ ttl: 60_000, key })];
      const files = { named: "<%= it.session.user %>", common: "all" };
      const app = new Router().use(templates({ files }), ...place === "behind" ? layers : layers.reverse());
      const calls = { handler: 0, named: 0, common: 0 };
      app.post("/login/{user}", (_request, ctx) => (ctx.get(session).login(ctx.params.user), text("")));
      app.get("/handler", (_request, ctx) => (calls.handler++, text(ctx.get(session).user ?? "")));
      app.get("/{page}", (_request, ctx) => (calls[ctx.params.page]++, view(ctx, ctx.params.page)));
      const users = ["ada", "bob", "", ""];
      const clients = users.map(() => testClient(app));
      for (const index of [0, 1]) await clients[index].post(`/login/${users[index]}`);
      for (const path of ["/handler", "/named"]) {
        assert.deepEqual(await Promise.all(clients.map(async ({ get }) => (await get(path)).text())), users);
      }
      for (const { get } of clients.slice(2)) await get("/common");
      assert.deepEqual(calls, { handler: 4, named: 4, common: 1 });
    }
  });
}

test("the cookie is Secure everywhere but straight on localhost", async () => {
  const line = async (url, headers = {}, cookie = undefined) => {
    const session = sessions({ ...KINDS.store(), cookie });
    const app = new Router().use(session).get("/", (_request, ctx) => (ctx.get(session).set("a", 1), text("")));
    const response = await app.fetch(new Request(url, { headers }));
    return response.headers.get("set-cookie").replace(/=[\w-]{43}; Max-Age=2592000/, "");
  };
  const [SAFE, PLAIN] = [
    "__Host-session; Path=/; HttpOnly; Secure; SameSite=Lax",
    "session; Path=/; HttpOnly; SameSite=Lax",
  ];
  for (const url of ["https://localhost", "http://example.com", "http://localhost.example"]) {
    assert.equal(await line(url), SAFE);
  }
  for (const url of ["http://localhost:3000", "http://127.0.0.1", "http://[::1]"]) assert.equal(await line(url), PLAIN);
  for (
    const sign of [{ "x-forwarded-for": "192.0.2.1" }, { origin: "https://a.example" }, { cookie: "__Host-session=1" }]
  ) {
    assert.equal(await line("http://127.0.0.1", sign), SAFE);
  }
  assert.equal(await line("http://example.com", {}, { secure: false }), PLAIN);
  assert.match(await line("https://a.example", {}, { domain: "a.example" }), /^__Secure-session; Domain=a.example/);
});

test("bad options throw at start-up", () => {
  const cases = [
    [{}, /one of secrets and store/],
    [{ ...KINDS.cookie(), ...KINDS.store() }, /one of secrets and store/],
    [{ secrets: ["short"] }, /at least 32/],
    [{ secrets: SECRET }, /must list/],
    [{ store: new Map() }, /read, create, update and delete/],
    [{ ...KINDS.cookie(), idleFor: "1h" }, /idleFor/],
    [{ ...KINDS.cookie(), cookie: { httpOnly: false } }, /no option "httpOnly"/],
    [{ ...KINDS.cookie(), cookie: { name: "a b" } }, /token/],
  ];
  for (const [options, message] of cases) assert.throws(() => sessions(options), message);
  assert.throws(() => memorySessions({ maxTotalBytes: 0 }), /maxTotalBytes/);
});
