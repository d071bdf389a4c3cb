import assert from "node:assert/strict";
import { test } from "node:test";
import { Hono } from "hono";
import { chain, contextKey, HttpError, Router } from "@psijs/psi";
import { json, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { answer, call } from "../../support/http.ts";

const trail = contextKey("trail");
const mark = (name) => (next) => (request, ctx) => {
  ctx.set(trail, `${ctx.has(trail) ? ctx.get(trail) : ""}${name}`);
  return next(request, ctx);
};
const show = (_request, ctx) => text(ctx.has(trail) ? ctx.get(trail) : "");
const where = (_request, ctx) => json([ctx.path, ctx.pattern, ctx.params]);

test("middleware applies only where it is written", async () => {
  const app = new Router().use(mark("a"), mark("b")).use(chain(mark("c"), mark("d")));
  app.notFound(show);
  app.route("/p", (r) => {
    r.use(mark("r"));
    r.group((g) => g.use(mark("1")).get("/one", show).with(mark("w")).get("/with", show));
    r.group((g) => g.use(mark("2")).get("/two", show));
    r.get("/plain", show);
  });
  app.with(mark("m")).mount("/m", new Router().get("/", show));
  const trails = {
    "/p/one": "r1",
    "/p/with": "r1w",
    "/p/two": "r2",
    "/p/plain": "r",
    "/p/none": "r",
    "/m": "m",
    "/x": "",
  };
  for (const [path, expected] of Object.entries(trails)) {
    assert.deepEqual(await answer(app, path), [200, `abcd${expected}`]);
  }
});

test("use() throws once routes exist", () => {
  assert.throws(() => new Router().get("/", show).use(mark("a")), /after routes/);
  assert.throws(() => new Router().mount("/", show).use(mark("a")), /after routes/);
  assert.throws(() => new Router().group((g) => g.get("/", show).use(mark("a"))), /after routes/);
  assert.throws(() => new Router().group((g) => (g.with().get("/", show), g.use(mark("a")))), /after routes/);
  const app = new Router();
  app.group((g) => g.get("/", show));
  assert.throws(() => app.use(mark("a")), /after routes/);
});

test("what is not middleware throws at start-up", () => {
  assert.throws(() => new Router().use(undefined), /not a function/);
  assert.throws(() => new Router().use(() => text("")).get("/", show), /must have the form/);
  assert.throws(() => chain("a"), /not a function/);
});

test("middleware is composed once, and a synchronous chain makes no promise", () => {
  let composed = 0;
  const counted = (next) => (composed++, next);
  const app = new Router().use(counted, mark("a"));
  app.route("/a", (r) => r.with(counted).get("/", show).get("/fail", () => new HttpError(409)));
  for (const path of ["/a", "/a", "/a/fail", "/none"]) assert.ok(call(app, path) instanceof Response);
  assert.equal(composed, 3);
});

test("middleware may rewrite the path and the method, and call next twice", async () => {
  const app = new Router().use((next) => async (request, ctx) => {
    ctx.method = "PUT";
    ctx.path = ctx.path.replace("/old", "");
    await next(request, ctx);
    return next(request, ctx);
  });
  app.put("/", where).route("/a/{x}", (r) => r.put("/{y}", (request, ctx) => Promise.resolve(where(request, ctx))));
  assert.deepEqual(await (await call(app, "/old/a/1/2")).json(), ["/2", "/a/{x}/{y}", { x: "1", y: "2" }]);
  assert.deepEqual(await (await call(app, "/old")).json(), ["/", "/", {}]);
});

test("a mount owns its prefix", async () => {
  const sub = new Router().get("/", where).notFound(() => text("inner", 404));
  const app = new Router().mount("/a", sub).get("/*", () => text("outer"));
  for (const path of ["/a", "/a/"]) assert.deepEqual(await (await call(app, path)).json(), ["/", "/a", {}]);
  assert.deepEqual(await answer(app, "/a/none"), [404, "inner"]);
  assert.deepEqual(await answer(app, "/ab"), [200, "outer"]);
  sub.get("/late", () => text("late"));
  assert.deepEqual(await answer(app, "/a/late"), [200, "late"]);
});

test("a mounted handler gets the rest, still encoded", async () => {
  const app = new Router().mount("/é/{id}/", where);
  const response = await call(app, "/%C3%A9/a%2Fb/c%2520/d");
  assert.deepEqual(await response.json(), ["/c%2520/d", "/é/{id}/*", { id: "a/b" }]);
});

test("a controller registers its routes on a sub-router", async () => {
  const controller = {
    word: "hi",
    routes: function (r) {
      r.get("/", (_request, ctx) => text(this.word + ctx.params.n));
    },
  };
  const app = new Router();
  app.controller("/c/{n}", controller);
  assert.deepEqual(await answer(app, "/c/1"), [200, "hi1"]);
});

test("bad mounts throw", () => {
  const [outer, inner] = [new Router(), new Router()];
  outer.mount("/a", inner);
  assert.throws(() => outer.mount("/a/", new Router()), /Cannot mount "\/a".*duplicate/);
  assert.throws(() => outer.get("/a/*", show), /duplicate of the mount "\/a"/);
  assert.throws(() => inner.mount("/b", outer), /cannot contain itself/);
  assert.throws(() => outer.mount("/b/*", show), /leave out the "\*"/);
  assert.throws(() => outer.mount("/c", {}), /Cannot mount "\/c"/);
  assert.throws(() => outer.mount("/d", new Router().with(mark("a"))), /inline router/);
});

test("a foreign app gets the URL without the prefix, the body and the runtime's argument", async () => {
  const foreign = {
    fetch: async (request, runtime) => json([request.url, request.method, await request.text(), runtime]),
  };
  const request = new Request("http://example.test/x/1//a%20b?q=1", { method: "POST", body: "data" });
  const response = await new Router().mount("/x/{n}", foreign).fetch(request, { env: 1 });
  assert.deepEqual(await response.json(), ["http://example.test//a%20b?q=1", "POST", "data", { env: 1 }]);
});

test("Psi mounts Hono, and Hono mounts Psi", async () => {
  const hono = new Hono().post("/echo/:id", async (c) => c.text(c.req.param("id") + await c.req.text()));
  const psi = new Router().mount("/hono", hono).get("/own/{id}", (_request, ctx) => text(ctx.params.id));
  const { mount } = await import("hono/mount");
  await using inner = await testServer(psi);
  await using outer = await testServer(new Hono().all("/psi/*", mount(psi.fetch)));
  for (const base of [inner.url, `${outer.url}/psi`]) {
    assert.equal(await (await fetch(`${base}/hono/echo/1`, { method: "POST", body: "a" })).text(), "1a");
    assert.equal(await (await fetch(`${base}/own/2`)).text(), "2");
  }
});

test("routes() and match() see through mounts", () => {
  const [a, b, c] = [mark("a"), mark("b"), mark("c")];
  const app = new Router().use(a).all("/any", show);
  app.with(b).route("/users/{id}", (r) => r.get("/", show).with(c).post("/posts/{post}", where));
  app.mount("/files", where);
  assert.deepEqual(app.routes().map((route) => [route.method, route.pattern, route.handler, route.middleware]), [
    ["*", "/any", show, [a]],
    ["GET", "/users/{id}", show, [a, b]],
    ["POST", "/users/{id}/posts/{post}", where, [a, b, c]],
    ["*", "/files/*", where, [a]],
  ]);
  assert.deepEqual(app.match("post", "/users/1/posts/a%20b"), { ...app.routes()[2], params: { id: "1", post: "a b" } });
  assert.equal(app.match("HEAD", "/users/1/").pattern, "/users/{id}");
  assert.equal(app.match("GET", "/files/a/b").pattern, "/files/*");
  for (const path of ["/users/1/posts/2", "/none", "/%", "nonsense"]) assert.equal(app.match("GET", path), undefined);
});

test("an inline router's notFound runs behind its middleware", async () => {
  const app = new Router();
  app.with(mark("w")).notFound(show);
  assert.deepEqual(await answer(app, "/none"), [200, "w"]);
});

test("a prefix with a closing slash also serves the path without it, and a pattern holds no method", async () => {
  const app = new Router();
  app.route("/a/", (r) => r.get("/", () => new Response("a")));
  for (const path of ["/a", "/a/"]) assert.equal(await (await call(app, path)).text(), "a");
  assert.throws(() => app.all("POST /x", () => new Response()), /must start with "\/"/);
});
