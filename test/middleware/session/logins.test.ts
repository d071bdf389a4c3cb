// A login ends only when it should.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { redisStore } from "@psijs/psi/redis";
import { html, json, page, redirect, text } from "@psijs/psi/render";
import { memorySessions, sessions } from "@psijs/psi/session";
import { testServer } from "@psijs/psi/testing";
import { launchBrowser, needsBrowser } from "../../support/browser.ts";
import { certificate } from "../../support/certificate.ts";
import { captureConsole } from "../../support/console.ts";
import { needsNginx, startNginx } from "../../support/nginx.ts";
import { needsRedis, startRedis } from "../../support/redis.ts";
import { needs } from "../../support/runtime.ts";
import { sleep } from "../../support/wait.ts";
import { everything, NOBODY, SECRET, sessionApp } from "./app.ts";

const KINDS = { cookie: () => ({ secrets: [SECRET] }), store: () => ({ store: memorySessions() }) };
const STEPS = {
  login: (s) => s.login("ada"),
  logout: (s) => s.logout(),
  flash: (s) => s.flash("hello"),
  user: (s) => s.user,
  flashes: (s) => s.takeFlashes(),
};

/** `ask(url, headers, method)` runs the step that ends the URL, and gives its result and the cookies that were set. */
function site(options) {
  const session = sessions(options);
  const app = new Router().use(session);
  app.all("/*", (_request, ctx) => json(STEPS[ctx.url.pathname.split("/").at(-1)](ctx.get(session)) ?? null));
  return async (url, headers = {}, method = "GET") => {
    const response = await app.fetch(new Request(url, { headers, method }));
    const lines = response.headers.getSetCookie();
    return { lines, cookie: lines[0]?.split(";")[0], result: method === "HEAD" ? null : await response.json() };
  };
}

for (const [kind, keeping] of Object.entries(KINDS)) {
  for (const name of [undefined, "sid"]) {
    test(`${kind}: behind a quiet proxy, a login in ${name ?? "the usual cookie"} lasts and turns Secure`, async () => {
      using warnings = captureConsole("warn");
      let time = 1e12;
      const ask = site({ ...keeping(), cookie: { name }, now: () => time += 10 });
      const login = await ask("http://127.0.0.1:3000/login");
      const link = { cookie: login.cookie, referer: "https://search.example/", "sec-fetch-site": "cross-site" };
      const arrival = await ask("http://127.0.0.1:3000/user", link);
      assert.deepEqual([arrival.result, arrival.lines, warnings.lines], ["ada", [], []]);

      const within = { referer: "https://shop.example/", "sec-fetch-site": "same-origin" };
      const click = await ask("http://127.0.0.1:3000/user", { ...within, cookie: login.cookie });
      assert.equal(click.result, "ada");
      assert.match(click.lines[0], /; Secure/);
      assert.deepEqual(
        click.lines.slice(1).map((line) => line.split("; Path")[0]),
        name ? [] : ["session=; Max-Age=0"],
      );
      for (const headers of [within, {}]) {
        const later = await ask("http://127.0.0.1:3000/user", { ...headers, cookie: click.cookie });
        assert.deepEqual([later.result, later.lines], ["ada", []]);
      }
      assert.match((await ask("http://127.0.0.1:3000/login")).lines[0], /; Secure/);
      assert.equal(warnings.lines.length, 1);
      assert.match(warnings.lines[0], /X-Forwarded-Proto/);
    });
  }

  test(`${kind}: a cookie without the prefix counts only on localhost`, async () => {
    const ask = site(keeping());
    const { cookie } = await ask("http://localhost/login");
    assert.equal((await ask("https://shop.example/user", { cookie })).result, null);
    assert.equal((await ask("http://localhost/user", { cookie, "x-forwarded-for": "192.0.2.1" })).result, null);
  });

  test(`${kind}: only a login replaces a cookie that the browser may have withheld`, async () => {
    using warnings = captureConsole("warn");
    const cross = { "sec-fetch-site": "cross-site" };
    const cases = [
      [{ path: "/admin" }, "", {}, "GET", false],
      [{ path: "/admin" }, "/administer", {}, "GET", false],
      [{ path: "/admin" }, "/admin", {}, "GET", true],
      [{ path: "/admin" }, "", { "x-forwarded-prefix": "/admin" }, "GET", true],
      [{}, "", cross, "POST", false],
      [{}, "", { origin: "https://login.other.example" }, "POST", false],
      [{}, "", { ...cross, "sec-fetch-dest": "iframe" }, "GET", false],
      [{ sameSite: "strict" }, "", cross, "GET", false],
      [{}, "", { ...cross, "sec-fetch-dest": "document" }, "GET", true],
      [{}, "", { "sec-fetch-site": "same-site" }, "POST", true],
      [{}, "", { origin: "https://www.shop.example" }, "POST", true],
      [{ sameSite: "none" }, "", cross, "POST", true],
    ];
    for (const [cookie, folder, headers, method, isKept] of cases) {
      const ask = site({ ...keeping(), cookie });
      const sets = async (step) => (await ask(`https://shop.example${folder}/${step}`, headers, method)).lines.length;
      const seen = [await sets("flash"), await sets("flash"), await sets("logout"), await sets("login")];
      assert.deepEqual(
        [seen, warnings.lines.splice(0).length],
        [[+isKept, +isKept, 0, 1], +!isKept],
        JSON.stringify(headers),
      );
    }
  });

  test(`${kind}: a prefetch and a HEAD leave the flashes`, async () => {
    const ask = site(keeping());
    const { cookie } = await ask("http://localhost/flash");
    for (
      const purpose of [{ "sec-purpose": "prefetch" }, { "sec-purpose": "prefetch;prerender" }, { purpose: "prefetch" }]
    ) {
      assert.deepEqual(await ask("http://localhost/flashes", { cookie, ...purpose }), {
        lines: [],
        cookie: undefined,
        result: [],
      });
    }
    assert.deepEqual((await ask("http://localhost/flashes", { cookie }, "HEAD")).lines, []);
    assert.deepEqual((await ask("http://localhost/flashes", { cookie })).result, ["hello"]);
  });

  test(`${kind}: a user's responses are not stored, unless the handler says how`, async () => {
    const session = sessions(keeping());
    const app = new Router().use(session);
    app.get("/login", (_request, ctx) => (ctx.get(session).login("ada"), page(html`<p>Welcome</p>`)));
    app.get("/data", (_request, ctx) => json([ctx.get(session).user]));
    app.get("/own", (_request, ctx) => json([ctx.get(session).user], { headers: { "cache-control": "max-age=9" } }));
    const login = await app.fetch(new Request("http://localhost/login"));
    const caching = async (path, cookie = login.headers.get("set-cookie").split(";")[0]) =>
      (await app.fetch(new Request(`http://localhost/${path}`, { headers: { cookie } }))).headers.get("cache-control");
    assert.deepEqual(
      [login.headers.get("cache-control"), await caching("data"), await caching("own"), await caching("data", "")],
      ["private, no-store", "private, no-store", "private, max-age=9", "private, no-cache"],
    );
  });

  test(`${kind}: a logout clears a cookie that is not known`, async () => {
    const { lines } = await site(keeping())("http://localhost/logout", { cookie: `session=${"a".repeat(43)}` });
    assert.match(lines.join(), /^session=; Max-Age=0/);
  });
}

test("deleting a key that is not there writes nothing", async () => {
  const memory = memorySessions();
  let updates = 0;
  const store = { ...memory, update: (...args) => (updates++, memory.update(...args)) };
  for (const options of [{ store }, { secrets: [SECRET] }]) {
    const visit = sessionApp(options).visitor();
    await visit((s) => s.set("cart", 1));
    await visit((s) => s.delete("absent"));
    assert.deepEqual([visit.line, updates], [null, 0]);
  }
});

test("a Secure cookie over plain HTTP is warned of once", async () => {
  using warnings = captureConsole("warn");
  const signs = [{ "x-forwarded-proto": "https" }, { "sec-fetch-site": "none" }, { referer: "https://shop.example/" }];
  const ask = site(KINDS.store());
  for (const headers of signs) await ask("http://shop.example/login", headers);
  await site({ ...KINDS.store(), cookie: { secure: false } })("http://192.168.1.5/login");
  assert.deepEqual(warnings.lines, []);
  for (let n = 0; n < 2; n++) await ask("http://192.168.1.5/login");
  assert.equal(warnings.lines.length, 1);
  assert.match(warnings.lines[0], /secure: false/);
});

test("after revoking its own user, a request writes to a new session", async () => {
  const { session, visitor } = sessionApp(KINDS.store());
  const visit = visitor();
  const logIn = () => visit((s) => (s.login("ada"), s.set("role", "admin"), s.flash("old")));
  await logIn();
  const copy = visitor(visit.cookie);
  await visit(async (s) => {
    await session.revoke("ada");
    await sleep(1);
    s.set("cart", ["tea"]);
    s.flash("You are logged out everywhere");
  });
  assert.deepEqual(await visit((s) => [s.get("role"), ...everything(s)]), [null, null, ["tea"], [
    "You are logged out everywhere",
  ]]);
  assert.deepEqual(await copy(everything), NOBODY);

  await logIn();
  await visit((s) => session.revoke(s.user).then(() => s.login(s.user)));
  await visit((s) => session.revoke("bob").then(() => s.flash("Bob is out")));
  assert.deepEqual(await visit((s) => [s.user, s.get("role"), s.takeFlashes()]), ["ada", "admin", [
    "old",
    "Bob is out",
  ]]);
});

test("while Redis is full, users stay logged in, and can log out", needsRedis, async () => {
  using errors = captureConsole("error");
  await using redis = await startRedis();
  const send = await redis.connect();
  let time = Date.now();
  const { session, visitor } = sessionApp({ store: redisStore({ send, timeout: 10_000 }), now: () => time });
  const [ada, bob, eve] = [visitor(), visitor(), visitor()];
  await ada((s) => (s.login("ada"), s.flash("hello")));
  await bob((s) => s.login("bob"));
  await eve((s) => s.login("eve"));
  await send(["CONFIG", "SET", "maxmemory", "1"]);
  assert.equal(await visitor()((s) => s.set("cart", 1)), 503);

  // Their activity is due to be noted, which is a write.
  time += 86_400_000;
  assert.deepEqual([await ada(everything), await ada(everything)], [["ada", null, ["hello"]], ["ada", null, []]]);
  const copy = visitor(bob.cookie);
  assert.equal(await bob((s) => (s.logout(), s.flash("Goodbye"))), null);
  await session.revoke("eve");
  assert.deepEqual([await copy(everything), await eve(everything)], [NOBODY, NOBODY]);
  assert.deepEqual(errors.lines.map((line) => line.slice(0, 13)), ["Redis is full"]);
});

test("in a browser behind nginx, a login lasts, and Back does not undo a logout", {
  ...needsNginx,
  ...needsBrowser(),
  ...needs("openssl"),
}, async () => {
  using warnings = captureConsole("warn");
  const session = sessions(KINDS.store());
  const app = new Router().use(session);
  app.get("/login", (_request, ctx) => (ctx.get(session).login("ada"), redirect("/home", 303)));
  app.get("/logout", (_request, ctx) => (ctx.get(session).logout(), text("Goodbye")));
  app.get(
    "/{name}",
    (_request, ctx) =>
      page(html`<h1>${ctx.get(session).user ?? "nobody"}</h1><a href="/next">Next</a><a href="/logout">Leave</a>`),
  );
  await using server = await testServer(app);
  using tls = certificate();
  await using nginx = await startNginx(`location / { proxy_pass ${server.url}; }`, tls);
  await using browser = await launchBrowser();
  const tab = await browser.newPage({ ignoreHTTPSErrors: true });
  await tab.goto(`${nginx.url}/login`);
  await tab.click("text=Next");
  await tab.waitForURL("**/next");
  assert.equal(await tab.textContent("h1"), "ada");
  assert.deepEqual((await tab.context().cookies()).map(({ name, secure }) => [name, secure]), [[
    "__Host-session",
    true,
  ]]);
  assert.equal(warnings.lines.length, 1);
  await tab.click("text=Leave");
  await tab.waitForURL("**/logout");
  await tab.goBack();
  assert.equal(await tab.textContent("h1"), "nobody");
});
