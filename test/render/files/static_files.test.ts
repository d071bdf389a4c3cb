import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { renameSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { Router } from "@psijs/psi";
import { cleanPath, redirectSlashes, stripSlashes } from "@psijs/psi/middleware";
import { staticFiles, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import fc from "fast-check";
import { answer, call, rawRequest } from "../../support/http.ts";
import { folder } from "../../support/folder.ts";

const site = (options, prefix = "/") =>
  new Router().notFound(() => text("ours", 404)).mount(prefix, staticFiles(options));
const get = (server, path, ...headers) => rawRequest(server, `GET ${path} HTTP/1.1`, "Host: a", ...headers);

/** Defines a test for files on disk, and the same for files in memory. */
function testBoth(name, files, run) {
  test(`${name} (disk)`, async () => {
    using root = folder(files);
    await run({ root: root.root });
  });
  test(`${name} (memory)`, () => run({ files }));
}

const TYPES = {
  "a b.txt": "text/plain; charset=utf-8",
  "5%.png": "image/png",
  "é.TXT": "text/plain; charset=utf-8",
  "a#?.css": "text/css; charset=utf-8",
  "%41.mjs": "text/javascript; charset=utf-8",
  "favicon.ico": "image/x-icon",
  "a.wasm": "application/wasm",
  "html": "application/octet-stream",
  "a.constructor": "application/octet-stream",
};

testBoth(
  "any name is served, with its type",
  Object.fromEntries(Object.keys(TYPES).map((n) => [n, n])),
  async (source) => {
    await using server = await testServer(site(source, "/assets"));
    for (const [name, type] of Object.entries(TYPES)) {
      const { status, headers, body } = await get(server, `/assets/${encodeURIComponent(name)}`);
      assert.deepEqual([status, headers.get("content-type"), headers.get("cache-control"), body], [
        200,
        type,
        "no-cache",
        name,
      ]);
    }
    for (const path of ["/none", "/html/", "/html/x", `/${"x".repeat(5000)}`]) {
      assert.equal((await get(server, `/assets${path}`)).body, "ours");
    }
  },
);

const PAGES = { "index.html": "home", "docs/index.html": "docs", "docs/start.html": "start", "bare/a.txt": "a" };

testBoth("a directory gets its slash, and then its index", PAGES, async (source) => {
  await using server = await testServer(site(source, "/site"));
  for (const [path, end, body] of [["/site", "/site/", "home"], ["/site/docs?p=2", "/site/docs/?p=2", "docs"]]) {
    const response = await fetch(server.url + path);
    assert.deepEqual([response.url, await response.text()], [server.url + end, body]);
  }
  for (const path of ["/site/bare", "/site/bare/"]) assert.equal((await get(server, path)).body, "ours");
  assert.deepEqual(await answer(site({ ...source, index: "start.html" }), "/docs/"), [200, "start"]);
  assert.deepEqual(await answer(site({ ...source, index: false }), "/"), [404, "ours"]);
});

testBoth("behind middleware that tidies the path, redirects end and stay on the site", PAGES, async (source) => {
  for (const slashes of [stripSlashes(), redirectSlashes()]) {
    await using server = await testServer(new Router().use(cleanPath(), slashes).mount("/", staticFiles(source)));
    for (const [path, end] of [["/docs", "/docs/"], ["/docs/", "/docs/"], ["//docs", "//docs/"]]) {
      const location = (await get(server, path)).headers.get("location") ?? "";
      assert.equal(new URL(location, server.url + path).href, server.url + end);
      assert.equal((await get(server, end)).body, "docs");
    }
  }
});

testBoth("only GET and HEAD read a file", PAGES, async (source) => {
  for (const [method, path, status] of [["POST", "/", 405], ["PUT", "/index.html", 405], ["OPTIONS", "/docs", 204]]) {
    const response = await call(site(source), path, { method });
    assert.deepEqual([response.status, response.headers.get("allow")], [status, "GET, HEAD, OPTIONS"]);
  }
  assert.deepEqual(await answer(site({ ...source, fallback: "index.html" }), "/none", { method: "POST" }), [
    404,
    "ours",
  ]);
});

testBoth("the fallback answers for pages, never for assets, and is not cached", PAGES, async (source) => {
  const app = site({ ...source, fallback: "index.html", cacheControl: (path) => `max-age=${path.length}` });
  for (
    const [path, accept, body] of [
      ["/users/7", "*/*", "home"],
      ["/users/a.b", "text/html,*/*;q=0.8", "home"],
      ["/bare/", "text/html", "home"],
      ["/app.js", "*/*", "ours"],
      ["/users/7", "application/json", "ours"],
    ]
  ) {
    const response = await call(app, path, { headers: { accept } });
    assert.deepEqual([await response.text(), response.headers.get("vary")], [body, "Accept"], path);
    if (response.ok) assert.equal(response.headers.get("cache-control"), "no-cache");
  }
  assert.equal((await call(app, "/bare/a.txt")).headers.get("cache-control"), "max-age=11");
});

const DOTTED = {
  ".env": "x",
  ".git/config": "x",
  "a/.well-knownx": "x",
  ".well-known/.x": "x",
  ".well-known/a.txt": "ok",
};

testBoth("dotfiles are hidden, except .well-known", DOTTED, async (source) => {
  for (const [name, content] of Object.entries(DOTTED)) {
    const hidden = content === "ok" ? [200, "ok"] : [404, "ours"];
    assert.deepEqual(await answer(site(source), `/${name}`), hidden);
    assert.deepEqual(await answer(site(source), `/${name.replace(".", "%2e")}`), hidden);
    assert.deepEqual(await answer(site({ ...source, dotfiles: true }), `/${name}`), [200, content]);
  }
});

const LISTED = { "a10": "", "a9": "", "z/x": "", ".env": "", '<b>"#.txt': "odd", "javascript:x": "" };

testBoth("a listing keeps names as text, and its links work", LISTED, async (source) => {
  const app = site({ ...source, listing: true });
  const [, listing] = await answer(app, "/");
  const links = [...listing.matchAll(/href="([^"]*)">([^<]*)</g)];
  assert.deepEqual(links.map((link) => link[2]), ["z/", "&lt;b&gt;&quot;#.txt", "a9", "a10", "javascript:x"]);
  for (const [, href] of links) assert.equal((await call(app, new URL(href, "http://a/").pathname)).status, 200);
  assert.match((await answer(app, "/z/"))[1], /href="\.\.\/"/);
});

const PACKED = {
  "a.js": "plain",
  "a.js.br": brotliCompressSync("br"),
  "a.js.gz": gzipSync("gzip"),
  "b.js": "plain",
  "b.js.gz": gzipSync("gzip"),
};

testBoth("a compressed sibling is chosen by Accept-Encoding", PACKED, async (source) => {
  await using server = await testServer(site({ ...source, precompressed: true }));
  const tags = new Set();
  for (
    const [path, accepted, body] of [
      ["/a.js", "gzip, br", "br"],
      ["/a.js", "*", "br"],
      ["/a.js", "br;q=0.5, gzip", "gzip"],
      ["/a.js", "gzip;q=0", "plain"],
      ["/a.js", "identity, gzip;q=0.5", "plain"],
      ["/b.js", "br, gzip", "gzip"],
      ["/b.js", "br", "plain"],
    ]
  ) {
    const response = await fetch(server.url + path, { headers: { "accept-encoding": accepted } });
    assert.deepEqual(
      [await response.text(), response.headers.get("content-type"), response.headers.get("vary")],
      [body, "text/javascript; charset=utf-8", "Accept-Encoding"],
    );
    if (path === "/a.js") tags.add(response.headers.get("etag"));
  }
  assert.equal(tags.size, 3);
  assert.deepEqual(await answer(site(source), "/a.js", { headers: { "accept-encoding": "br" } }), [200, "plain"]);
});

test("a sibling that is older than its file is passed over", async () => {
  using root = folder(PACKED);
  utimesSync(root.path("b.js.gz"), 1000, 1000);
  const app = site({ root: root.root, precompressed: true });
  assert.deepEqual(await answer(app, "/b.js", { headers: { "accept-encoding": "gzip" } }), [200, "plain"]);
});

test("nothing outside the root is served", async () => {
  using outer = folder({ "secret": "SECRET", "public-not/index.html": "SECRET", "public/a/b": "inside" });
  const links = {
    out: "secret",
    dir: "public-not",
    "a/index.html": "secret",
    "a/b.gz": "secret",
    in: "public/a/b",
    loop: "public/loop",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(outer.path(target), outer.path(`public/${name}`));
  execFileSync("mkfifo", [outer.path("public/pipe")]);
  const options = { root: outer.path("public"), dotfiles: true, listing: true, precompressed: true };
  await using server = await testServer(site(options));
  const climbs = ["..", "%2e%2e", ".%2E", "%252e%252e", "a/../.."].flatMap((dots) =>
    ["/", "%2f", "\\", "%5c"].map((slash) => `/${dots}${slash}secret`)
  );
  for (
    const path of [
      ...climbs,
      "/out",
      "/dir/",
      "/dir/index.html",
      "/a/b%00",
      "/a%2fb",
      "/loop",
      "/pipe",
      `/${outer.path("secret")}`,
    ]
  ) {
    const { status, body } = await get(server, path);
    assert.ok([400, 404].includes(status) && !body.includes("SECRET"), `${path} gave ${status}`);
  }
  assert.equal((await get(server, "/in")).body, "inside");
  assert.equal((await get(server, "/a/b", "Accept-Encoding: gzip")).body, "inside");
  assert.doesNotMatch((await get(server, "/")).body + (await get(server, "/a/")).body, /SECRET|out|dir|\.gz/);

  // Middleware can hand on a path that no URL parser has tidied.
  const app = new Router().use(
    (next) => (request, ctx) => (ctx.path = ctx.url.searchParams.get("path"), next(request, ctx)),
  );
  app.mount("/", staticFiles(options));
  const token = fc.constantFrom("/", "..", ".", "%2e", "%2f", "\\", "%00", "\0", "a", "secret", "out", "dir", "%");
  const property = fc.asyncProperty(fc.array(token), async (tokens) => {
    const [status, body] = await answer(app, `/?path=/${encodeURIComponent(tokens.join(""))}`);
    assert.ok(status < 500 && !body.includes("SECRET"));
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("an edit, a removal and a moved root link show on the next request", async () => {
  using outer = folder({ "v1/a": "one", "v2/a": "two", "secret": "two" });
  for (const name of ["v1/a", "v2/a", "secret"]) utimesSync(outer.path(name), 1000, 1000);
  symlinkSync(outer.path("v1"), outer.path("current"));
  const app = site({ root: pathToFileURL(outer.path("current")) });
  const first = await call(app, "/a");
  symlinkSync(outer.path("v2"), outer.path("next"));
  renameSync(outer.path("next"), outer.path("current"));
  assert.deepEqual(await answer(app, "/a", { headers: { "if-none-match": first.headers.get("etag") } }), [200, "two"]);
  for (const content of ["2nd", "3rd"]) {
    outer.write("v2/a", content);
    assert.deepEqual(await answer(app, "/a"), [200, content]);
  }
  rmSync(outer.path("v2/a"));
  symlinkSync(outer.path("secret"), outer.path("v2/a"));
  assert.deepEqual(await answer(app, "/a"), [404, "ours"]);
});

test("bad options throw at start-up", () => {
  using root = folder({ a: "" });
  assert.throws(() => staticFiles({ root: "./no-such-folder" }), /no directory at \/.+\/no-such-folder$/);
  for (
    const [options, message] of [
      [{}, /either root or files/],
      [{ root: "" }, /must be a path/],
      [{ root: new URL("https://a.test/") }, /must be a path/],
      [{ root: root.path("a") }, /no directory/],
      [{ root: root.root, fallback: "app.html" }, /fallback "app.html"/],
      [{ root: root.root, index: "../a" }, /index must/],
      [{ root: root.root, dotfiles: "deny" }, /true or false/],
      [{ root: root.root, cacheControl: 60 }, /cacheControl/],
      [{ files: { "../a": "" } }, /not a plain path/],
      [{ files: { a: 1 } }, /string or a Uint8Array/],
    ]
  ) assert.throws(() => staticFiles(options), message);
});

test("on a route that ends in a wildcard, that part of the path is served", async () => {
  const serve = staticFiles({ files: { "index.html": "home", "a/b c.txt": "deep", ".env": "secret" } });
  const app = new Router().get("/s/*", serve).get("/t*", serve);
  app.route("/{v}/in", (r) => r.get("/s/*", serve));
  for (const prefix of ["/s", "/t", "/v1/in/s"]) {
    assert.deepEqual(await answer(app, `${prefix}/a/b%20c.txt`), [200, "deep"]);
    assert.deepEqual(await answer(app, `${prefix}/`), [200, "home"]);
    for (const path of ["/.env", "/a%2Fb%20c.txt", "/a/..%2Findex.html", "/a/b%2520c.txt"]) {
      assert.equal((await answer(app, prefix + path))[0], 404, path);
    }
  }
});

test("extensions serves a page under its bare name", async () => {
  const names = [
    "about.html",
    "about.htm",
    "old.htm",
    "blog.html",
    "blog/index.html",
    "raw",
    "raw.html",
    ".hidden.html",
    ".html",
  ];
  const files = Object.fromEntries(names.map((name) => [name, name]));
  const app = new Router().mount("/site", staticFiles({ files, extensions: ["html", ".htm"] }));
  const expected = {
    about: "about.html",
    old: "old.htm",
    blog: "blog.html",
    "blog/": "blog/index.html",
    raw: "raw",
    "about/": 404,
    ".hidden": 404,
    "": 404,
  };
  for (const [path, result] of Object.entries(expected)) {
    const response = await call(app, `/site/${path}`);
    assert.equal(response.ok ? await response.text() : response.status, result, path);
  }
  assert.equal((await call(app, "/site/about")).headers.get("content-type"), "text/html; charset=utf-8");
  for (const extensions of ["html", ["/../a"], [""]]) {
    assert.throws(() => staticFiles({ files, extensions }), /extensions must/);
  }
});
