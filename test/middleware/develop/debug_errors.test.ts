import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, Router } from "@psijs/psi";
import { debugErrors, realIp, secureHeaders } from "@psijs/psi/middleware";
import { templates, view } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { captureConsole } from "../../support/console.ts";
import { answer, rawRequest } from "../../support/http.ts";

function site() {
  const app = new Router().use(secureHeaders(), debugErrors(), realIp({ hops: 1 }));
  app.use(templates({ files: { home: "<p>\n<%= it.a.b %>" } }));
  app.get("/code/{id}", () => {
    throw new Error("<b>secret", { cause: "the cause" }); // the marked line
  });
  app.get("/forged", () => new Error("a\n    at f (/etc/x.js:1:1)"));
  app.get("/template", (_request, ctx) => view(ctx, "home"));
  return app.get("/busy", () => new HttpError(503));
}

const BROWSER = { peer: "127.0.0.1", headers: { accept: "text/html" } };

test("a local browser sees the stack, the source and the route, as text", async () => {
  using errors = captureConsole("error");
  await using server = await testServer(site());
  const response = await fetch(`${server.url}/code/7`, { headers: BROWSER.headers });
  const page = await response.text();
  assert.deepEqual([response.status, response.headers.get("cache-control"), errors.lines.length], [500, "no-store", 1]);
  assert.match(response.headers.get("content-security-policy"), /^default-src 'none'/);
  assert.match(
    page,
    /GET \/code\/7.*\/code\/\{id\}[^]*&lt;b&gt;secret[^]*at .*debug_errors\.test[^]*Caused by the cause/,
  );
  assert.match(page, /<mark>.*the marked line<\/mark>/);
  assert.ok(!page.includes("<b>"));
  assert.match((await answer(site(), "/template", BROWSER))[1], /<mark> +2 +&lt;%= it\.a\.b %&gt;<\/mark>/);
  assert.match((await answer(site(), "/template", BROWSER))[1], /<h1>TypeError: .*undefined[^]*"?home.*, line 2/);
  assert.doesNotMatch((await answer(site(), "/forged", BROWSER))[1], /<pre>[^<]*\/etc\/x/);
});

test("anyone else, and any expected error, gets the usual answer", async () => {
  using _errors = captureConsole("error");
  const app = site();
  const shows = async (init, path = "/code/7") => (await answer(app, path, init))[1].includes("route <code>");
  for (const peer of ["::1", "::ffff:127.0.0.1"]) assert.ok(await shows({ ...BROWSER, peer }), peer);
  for (const peer of [undefined, "10.0.0.1"]) assert.ok(!await shows({ ...BROWSER, peer }));
  for (const name of ["forwarded", "x-forwarded-for", "x-forwarded-proto", "via", "x-real-ip", "cf-connecting-ip"]) {
    assert.ok(!await shows({ ...BROWSER, headers: { accept: "text/html", [name]: "127.0.0.1" } }), name);
  }
  assert.ok(!await shows({ peer: "127.0.0.1" }));
  for (const path of ["/busy", "/missing"]) assert.ok(!await shows(BROWSER, path));
  await using server = await testServer(app);
  const rebound = await rawRequest(server, "GET /code/7 HTTP/1.1", "Host: localhost.test", "Accept: text/html");
  assert.deepEqual([rebound.status, rebound.body.includes("secret")], [500, false]);
  assert.throws(() => new Router().use(debugErrors).get("/", () => new Response()), /parentheses/);
});
