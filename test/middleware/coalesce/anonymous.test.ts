import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { coalesce, debugErrors, language, secureHeaders } from "@psijs/psi/middleware";
import { addViewValues, getCookie, templates, text, view } from "@psijs/psi/render";
import { memorySessions, sessions } from "@psijs/psi/session";
import { captureConsole } from "../../support/console.ts";
import { call } from "../../support/http.ts";
import { deferred, sleep } from "../../support/wait.ts";

const FILES = { page: `<%= it.session.user %><%= it.session.flashes %>#<%= it.calls %>`, nonce: "<%= it.nonce %>" };
const PUBLIC = { headers: { "cache-control": "public, max-age=60" } };

function site({ options = { anonymous: true }, before = [], inside = false, handler } = {}) {
  const session = sessions({ store: memorySessions() });
  const shared = coalesce({ ttl: 60_000, ...options });
  const app = new Router().use(templates({ files: FILES }), ...before);
  let calls = 0;
  handler ??= (_request, ctx, calls) => view(ctx, "page", { calls }, PUBLIC);
  app.with(...inside ? [shared, session] : [session, shared])
    .get("/", (request, ctx) => handler(request, ctx, ++calls, session));
  app.with(session).post("/{step}", (_request, ctx) => (ctx.get(session)[ctx.params.step]("ada"), text("")));
  const get = (cookie, headers) => call(app, "/", { headers: { ...cookie && { cookie }, ...headers } });
  return {
    get,
    start: async (step) => (await call(app, `/${step}`, { method: "POST" })).headers.get("set-cookie").split(";")[0],
    async pages(...cookies) {
      const pages = [];
      for (const cookie of cookies) pages.push(await (await get(cookie)).text());
      return pages;
    },
  };
}

test("visitors without a session share a page that reads it, whatever cookies they send", async () => {
  const { pages, get } = site();
  assert.deepEqual(await pages("_ga=1", "", "_ga=2", `session=${"x".repeat(43)}`), ["#1", "#1", "#1", "#1"]);
  assert.equal(await (await get("", { authorization: "Bearer a" })).text(), "#2");
});

for (const key of [undefined, () => "front"]) {
  test(`a visitor with a session neither gives nor gets the page${key ? ", whatever the key" : ""}`, async () => {
    const { pages, start } = site({ options: { anonymous: true, key } });
    const [user, flashed] = [await start("login"), await start("flash")];
    assert.deepEqual(await pages(user, "", user, flashed, "_ga=1"), ["ada#1", "#2", "ada#3", "ada#4", "#2"]);
  });
}

test("a shared copy is as private as the original, so that no CDN gives it to a user", async () => {
  const caching = async ({ get }) => [await get(), await get()].map(({ headers }) => headers.get("cache-control"));
  assert.deepEqual(await caching(site()), Array(2).fill("private, max-age=60"));
  assert.deepEqual(await caching(site({ handler: () => text("", PUBLIC) })), Array(2).fill("public, max-age=60"));
});

test("a page that starts a session is not shared, and one that reads a cookie varies by it", async () => {
  const writing = site({ handler: (_request, ctx, calls, key) => (ctx.get(key).set("a", 1), text(`${calls}`)) });
  assert.deepEqual(await writing.pages("", "", "_ga=1"), ["1", "2", "3"]);
  const themed = site({ handler: (request, _ctx, calls) => text(getCookie(request, "theme") + calls) });
  assert.deepEqual(await themed.pages("theme=a", "theme=b", "theme=a"), ["a1", "b2", "a1"]);
});

test("a background refresh that starts a session fails no visitor who waits for it", async () => {
  using _errors = captureConsole("error");
  const refresh = deferred();
  let time = 0;
  const { get, pages } = site({
    options: { anonymous: true, ttl: 10, staleFor: 10, now: () => time },
    async handler(_request, ctx, calls, session) {
      const visit = ctx.get(session);
      if (calls === 2) await refresh.promise;
      if (calls > 1) visit.set("ticket", calls);
      return text(`#${calls}`);
    },
  });
  await pages("");
  time = 15;
  assert.deepEqual(await pages(""), ["#1"]);
  time = 25;
  const waiting = get("");
  await sleep(5);
  refresh.resolve();
  const response = await waiting;
  assert.deepEqual([await response.text(), response.headers.has("set-cookie")], ["#3", true]);
});

test("with sessions behind it, nothing is shared with or from a user", async () => {
  const { pages, start } = site({ inside: true });
  const user = await start("login");
  assert.deepEqual(await pages("", user, "", user), ["#1", "ada#2", "#3", "ada#4"]);
  const unused = site({ inside: true, handler: (_request, _ctx, calls) => text(`${calls}`) });
  const other = await unused.start("login");
  assert.deepEqual(await unused.pages(other, "", other, ""), ["1", "2", "3", "2"]);
  assert.throws(() => coalesce({ anonymous: "yes" }), /anonymous/);
});

test("while developing, one line says why a route is not shared", async () => {
  const newEachTime = (next) => (request, ctx) => (addViewValues(ctx, { t: () => "" }), next(request, ctx));
  for (
    const [setUp, cookie, reason] of [
      [{ options: {} }, "", /it uses the session\. With anonymous: true/],
      [{ options: {} }, "_ga=1", /the request has a cookie\. With anonymous: true/],
      [{ before: [language({ supported: ["en"] }), newEachTime] }, "", /two requests differ in it\.t$/],
      [{ before: [secureHeaders()], handler: (_request, ctx) => view(ctx, "nonce") }, "", /nonce/],
      [{ handler: () => text("", { headers: { "set-cookie": "a=1" } }) }, "", /it sets a cookie/],
      [{ inside: true }, "", /marked private/],
    ]
  ) {
    using warnings = captureConsole("warn");
    await site(setUp).pages(cookie, cookie, cookie);
    assert.deepEqual(warnings.lines, []);
    await site({ ...setUp, before: [debugErrors(), ...setUp.before ?? []] }).pages(cookie, cookie, cookie);
    assert.equal(warnings.lines.length, 1, String(reason));
    assert.match(warnings.lines[0], /^coalesce does not share GET \/: /);
    assert.match(warnings.lines[0], reason);
  }
});
