import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, Router, withHeaders } from "@psijs/psi";
import { csrf } from "@psijs/psi/middleware";
import { assets, deleteCookie, json, setCookie, signedCookie, templates, view } from "@psijs/psi/render";
import { memorySessions, sessions } from "@psijs/psi/session";
import { captureConsole } from "../../support/console.ts";
import { folder } from "../../support/folder.ts";
import { answer, call } from "../../support/http.ts";

test("with reload, a value that nobody gave is warned of once, unless the template tests for it", async () => {
  using warnings = captureConsole("warn");
  using dir = folder({
    "page.eta": `<% layout("layout") %><%= it.title %><%= it.blank %>
      <%= it.titel %>
      <% if (it.notice) { %><%= it.notice %><% } %><%= it.extra ?? "" %><%= it.more?.name %><% const { size = 1 } = it %>
      <% if (it.tittle) { %>!<% } %><%= JSON.stringify(it).length > 0 %><%= it[it.title] %>
      <%~ include("part") %>`,
    "part.eta": "\n<%= it.author %>",
    "layout.eta": "<%~ it.body %>",
  });
  const pages = [];
  for (const reload of [false, true]) {
    const app = new Router().use(templates({ root: dir.root, reload }));
    app.get("/", (_request, ctx) => view(ctx, "page", { title: "Tea", blank: undefined }));
    pages.push(await answer(app, "/"), await answer(app, "/"));
    assert.equal(warnings.lines.length > 0, reload);
  }
  assert.deepEqual([pages[0][0], pages[3]], [200, pages[0]]);
  assert.deepEqual(warnings.lines.map((line) => line.replace(dir.root, "")), [
    "The template /page.eta, line 2, reads it.titel, which nobody gave. Did you mean it.title?",
    "The template /page.eta, line 4, reads it.tittle, which nobody gave. Did you mean it.title?",
    "The template /part.eta, line 2, reads it.author, which nobody gave",
  ]);
});

test("an unknown route or template suggests the nearest, in the error's first line", async () => {
  using errors = captureConsole("error");
  const files = { "pages/home": "", link: '<%= it.urlFor("hoem") %>', including: "<%~ include(it.part) %>" };
  const app = new Router().use(templates({ files })).get("/", { name: "home" }, () => json(1));
  app.get("/*", (_request, ctx) => view(ctx, ctx.params["*"], { part: "lnik" }));
  for (
    const [name, nearest] of [["page/home", "pages/home"], ["link", "home"], ["including", "link"], [
      "other",
      undefined,
    ]]
  ) {
    await call(app, `/${name}`);
    assert.equal(/Did you mean "(.*)"\?$/.exec(errors.lines.pop().split("\n")[0])?.[1], nearest);
  }
  assert.throws(() => app.url("Home"), /no route has that name. Did you mean "home"\?/);
  assert.throws(() => templates({ files: { layout: "", a: '<% layout("layuot") %>' } }), /Did you mean "layout"\?/);
});

test("the suggestion is the name that takes the fewest edits, and none takes more than three", () => {
  const app = new Router();
  for (const name of ["articles.lists", "articles.list", "articles.last"]) app.get(`/${name}`, { name }, () => json(1));
  assert.throws(() => app.url("article.list"), /Did you mean "articles.list"\?/);
  assert.throws(() => app.url("artxcles.lastxx"), /Did you mean "articles.last"\?/);
  assert.throws(() => app.url("cles.list"), /no route has that name$/);
});

test("urlFor warns once of a param that the pattern lacks", () => {
  using warnings = captureConsole("warn");
  const app = new Router().get("/notes/{id}/*", { name: "note" }, () => json(1));
  app.when({ host: "{tenant}.test" }).get("/", { name: "tenant" }, () => json(1));
  app.url("tenant", { tenant: "a" });
  app.url("note", { id: 1, "*": "a", page: undefined });
  assert.deepEqual(warnings.lines, []);
  for (const page of [1, 2]) assert.equal(app.url("note", { id: 1, "*": "a", page }), "/notes/1/a");
  assert.match(
    warnings.lines.join("\n"),
    /^The route "note" has no param "page" in \/notes\/\{id\}\/\*[^\n]*third argument.$/,
  );
});

test("an error page can use the ordinary layout, though the error came before sessions and assets", async () => {
  const files = {
    layout:
      '<%= it.asset("a.css") %> <%= it.session.user ?? "nobody" %> <%= it.session.flashes.length %> <%~ it.body %>',
    error: '<% layout("layout") %><%= it.status %>',
  };
  const app = new Router().use(
    templates({ files }),
    csrf(),
    assets({ files: { "a.css": "" } }),
    sessions({ store: memorySessions() }),
  );
  app.onError(({ status }, _request, ctx) => view(ctx, "error", { status }, status)).post("/", () => json(1));
  const [status, body] = await answer(app, "/", { method: "POST", headers: { "sec-fetch-site": "cross-site" } });
  assert.equal(status, 403);
  assert.match(body, /^\/assets\/a\.\w+\.css nobody 0 403$/);
});

test("helpers that add a header take a promise or an error too, and the query can be listed", async () => {
  const cookie = { name: "a", value: "1" };
  const signed = signedCookie({ name: "b", secrets: ["s".repeat(32)] });
  const app = new Router().use(templates({ engine: { render: (name) => Promise.resolve(name) } }));
  app.get(
    "/",
    (_request, ctx) =>
      signed.set(deleteCookie(withHeaders(setCookie(view(ctx, "late"), cookie), { x: "1" }), { name: "c" }), "2"),
  );
  app.get("/error", () => setCookie(Promise.resolve(new HttpError(404)), cookie));
  app.get("/query", (_request, ctx) => json(Object.fromEntries(ctx.query)));
  const response = await call(app, "/");
  assert.deepEqual([
    await response.text(),
    response.headers.get("x"),
    response.headers.getSetCookie().map((line) => line[0]),
  ], ["late", "1", ["a", "c", "b"]]);
  assert.equal((await call(app, "/error")).status, 404);
  for (const query of ["a=1&b", "a=%31&b="]) {
    assert.deepEqual(await answer(app, `/query?${query}`), [200, '{"a":"1","b":""}']);
  }
});
