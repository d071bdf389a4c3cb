import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { apiDocs } from "@psijs/psi/docgen";
import { basePath, realIp, redirectSlashes } from "@psijs/psi/middleware";
import { assets, json, proxy, staticFiles, templates, text, view } from "@psijs/psi/render";
import { sessions } from "@psijs/psi/session";
import { testServer } from "@psijs/psi/testing";
import { folder } from "../../support/folder.ts";
import { call } from "../../support/http.ts";
import { needsNginx, startNginx } from "../../support/nginx.ts";

const behindProxy = () => realIp({ trust: ["loopback"], prefix: true });
const forwarded = (prefix, peer = "127.0.0.1") => ({ peer, headers: { "x-forwarded-prefix": prefix } });

function linking(...middleware) {
  const app = new Router().use(...middleware, redirectSlashes());
  return app.get(
    "/about",
    { name: "about" },
    (_request, ctx) => json([ctx.urlFor("about"), ctx.url.pathname, ctx.path]),
  );
}

const WAYS = {
  "basePath, with the path left on": [() => [basePath("/blog")], (app, path) => call(app, `/blog${path}`)],
  "basePath, with the path cut off": [() => [basePath("/blog/")], (app, path) => call(app, path)],
  "X-Forwarded-Prefix": [() => [behindProxy()], (app, path) => call(app, path, forwarded("/blog/"))],
  "both": [() => [behindProxy(), basePath("/blog")], (app, path) => call(app, path, forwarded("/blog"))],
};

for (const [way, [middleware, ask]] of Object.entries(WAYS)) {
  test(`every URL that Psi builds has the prefix: ${way}`, async () => {
    using dir = folder({
      "public/site.css": "",
      "public/docs/index.html": "",
      "page.eta": '<%= it.asset("site.css") %>',
    });
    const headers = { location: "/v1/next", "set-cookie": "a=1; Path=/v1/x" };
    await using upstream = await testServer(new Router().get("/*", () => new Response(null, { status: 302, headers })));
    const app = linking(...middleware(), assets({ root: dir.path("public") }), templates({ root: dir.root }));
    app.get("/page", (_request, ctx) => view(ctx, "page"));
    app.mount("/files", staticFiles({ root: dir.path("public") }));
    app.mount("/old", proxy({ target: `${upstream.url}/v1`, rewriteRedirects: true, rewriteCookies: true }));
    const api = new Router().get("/things", () => json([]));
    app.mount("/api", api.mount("/docs", apiDocs(api, { title: "Things", version: "1" })));
    const leadsTo = async (path) => {
      const location = (await ask(app, path)).headers.get("location");
      const { pathname, search } = new URL(location, `http://localhost/blog${path}`);
      return pathname + search;
    };

    assert.deepEqual(await (await ask(app, "/about")).json(), ["/blog/about", "/blog/about", "/about"]);
    const asset = await (await ask(app, "/page")).text();
    assert.match(asset, /^\/blog\/assets\/site\b/);
    assert.equal((await ask(app, asset.slice("/blog".length))).status, 200);
    assert.equal(await leadsTo("/about/?a=1"), "/blog/about?a=1");
    assert.equal(await leadsTo("/files/docs"), "/blog/files/docs/");
    assert.equal(await leadsTo("/old/start"), "/blog/old/next");
    assert.equal((await ask(app, "/old/start")).headers.get("set-cookie"), "a=1; Path=/blog/old/x");
    assert.deepEqual((await (await ask(app, "/api/docs/openapi.json")).json()).servers, [{ url: "/blog/api" }]);
  });

  test(`a session whose cookie has the prefix as its path is kept: ${way}`, async () => {
    const session = sessions({ secrets: ["s".repeat(32)], cookie: { path: "/blog" } });
    const app = new Router().use(...middleware(), session).get("/", (_request, ctx) => {
      ctx.get(session).flash("Hello");
      return text("");
    });
    assert.match((await ask(app, "/")).headers.get("set-cookie"), /Path=\/blog/);
  });
}

test("a prefix that could lead off the site, or that a stranger sends, is ignored", async () => {
  const app = linking(behindProxy());
  const unsafe = [
    "//evil.test",
    "/\\evil.test",
    "https://evil.test",
    "evil",
    "/..",
    "/a/%2e%2E",
    "/%2fevil.test",
    "/a//b",
  ];
  const odd = ["/a?b", "/a#b", "/a b", '/a"b', "/a;b", "/%0d", "/%", "/", `/${"a".repeat(256)}`];
  for (const init of [...[...unsafe, ...odd].map((prefix) => forwarded(prefix)), forwarded("/blog", "192.0.2.1")]) {
    assert.deepEqual(
      await (await call(app, "/about", init)).json(),
      ["/about", "/about", "/about"],
      JSON.stringify(init),
    );
  }
  for (const path of unsafe.filter((path) => !path.includes("%"))) {
    assert.throws(() => basePath(path), /basePath/, path);
  }
  const headers = (request) => text(String(request.headers.get("x-forwarded-prefix")));
  const sanitizing = new Router().use(realIp({ trust: ["loopback"], prefix: true, sanitize: true })).get("/", headers);
  const seen = ["/blog/", "//evil.test"].map(async (prefix) => (await call(sanitizing, "/", forwarded(prefix))).text());
  assert.deepEqual(await Promise.all(seen), ["/blog", "null"]);
});

test("a base path takes whole segments, may be any text, and follows a proxy's own prefix", async () => {
  assert.equal((await call(linking(basePath("/blog")), "/blogabout")).status, 404);
  assert.equal((await (await call(linking(basePath("/büro")), "/b%C3%BCro/about")).json())[0], "/b%C3%BCro/about");
  assert.equal((await (await call(linking(basePath("/")), "/about")).json())[0], "/about");
  const nested = await call(linking(behindProxy(), basePath("/blog")), "/blog/about", forwarded("/eu"));
  assert.deepEqual(await nested.json(), ["/eu/blog/about", "/eu/blog/about", "/about"]);
});

test("nginx's prefix replaces the client's", needsNginx, async () => {
  await using server = await testServer(linking(behindProxy()));
  await using nginx = await startNginx(
    `location /blog/ { proxy_pass ${server.url}/; proxy_set_header X-Forwarded-Prefix /blog; }`,
  );
  const response = await fetch(`${nginx.url}/blog/about/`, { headers: { "x-forwarded-prefix": "/forged" } });
  assert.deepEqual([response.url, (await response.json())[0]], [`${nginx.url}/blog/about`, "/blog/about"]);
});
