import assert from "node:assert/strict";
import { test } from "node:test";
import { chain, HttpError, invalid, Router, withHeaders } from "@psijs/psi";
import { text } from "@psijs/psi/render";
import fc from "fast-check";
import { captureConsole } from "../../support/console.ts";
import { answer, call } from "../../support/http.ts";

const raise = (value) => () => {
  throw value;
};
const stamp = (next) => async (request, ctx) => withHeaders(await next(request, ctx), { "x-outer": "1" });

test("an HttpError is a problem document, returned or thrown, now or later", async () => {
  const error = new HttpError(409, "Taken <b>", {
    code: "taken",
    headers: { "x-a": "1" },
    extensions: { id: 7, status: 200 },
  });
  assert.ok(error instanceof Error);
  for (const handler of [() => error, raise(error), () => Promise.resolve(error), () => Promise.reject(error)]) {
    const response = await call(new Router().use(stamp).get("/", handler), "/");
    assert.deepEqual(
      [response.status, ...["content-type", "x-a", "x-outer"].map((name) => response.headers.get(name))],
      [409, "application/problem+json", "1", "1"],
    );
    const document = { type: "about:blank", title: "Conflict", status: 409, detail: "Taken <b>", code: "taken", id: 7 };
    assert.deepEqual(await response.json(), document);
  }
  assert.throws(() => new HttpError(200), RangeError);
});

test("a browser gets a page, in which text stays text", async () => {
  const app = new Router().get("/", () => invalid("query", "<i>", "<script>"));
  const [status, page] = await answer(app, "/", { headers: { accept: "text/html,application/xml;q=0.9,*/*;q=0.8" } });
  assert.equal(status, 400);
  assert.match(page, /<h1>400 Bad Request<\/h1>.*&lt;i&gt;: &lt;script&gt;/);
  for (const accept of ["*/*", "application/json, text/html", "text/html;q=0"]) {
    const { headers } = await call(app, "/", { headers: { accept } });
    assert.deepEqual([headers.get("content-type"), headers.get("vary")], ["application/problem+json", "Accept"]);
  }
});

test("invalid() is 422 for the body and 400 for the rest", async () => {
  const response = await call(new Router().get("/", () => invalid("body", "a.0", "is required")), "/");
  assert.deepEqual((await response.json()).errors, [{ in: "body", path: "a.0", message: "is required" }]);
  assert.deepEqual([response.status, invalid("query", "id", "is required").status], [422, 400]);
});

test("anything else is a 500 that reveals nothing and is logged once", async () => {
  const cyclic = { secret: 1 };
  cyclic.self = cyclic;
  const handlers = [
    raise(new Error("secret")),
    raise({ secret: 1, status: 404 }),
    raise("secret"),
    raise(undefined),
    raise(cyclic),
    raise(new Response("secret")),
    () => Promise.reject(new Error("secret")),
    () => new TypeError("secret"),
    () => {},
    () => "secret",
    () => Promise.resolve({ secret: 1 }),
    () => new HttpError(400, "secret", { extensions: { size: { toJSON: () => JSON.parse("") } } }),
    () => new HttpError(400, "secret", { headers: { "x-bad": "\x01" } }),
  ];
  for (const handler of handlers) {
    using log = captureConsole("error");
    const app = new Router().use(stamp, stamp);
    app.route("/a", (r) => r.get("/", handler));
    const response = await call(app, "/a?token=hidden");
    assert.deepEqual(await response.json(), { type: "about:blank", title: "Internal Server Error", status: 500 });
    assert.equal(response.headers.get("x-outer"), "1");
    assert.equal(log.lines.length, 1, String(handler));
    assert.match(log.lines[0], /GET \/a\b[^?]/);
  }
});

test("the log has the stack and the cause, and a message cannot forge a line", async () => {
  using log = captureConsole("error");
  await call(new Router().get("/", raise(new Error("a\nforged %s", { cause: new RangeError("deep") }))), "/");
  assert.match(log.lines[0], /Error: a\\u000aforged %s\n +at [^]*errors\.test\.ts[^]*caused by RangeError: deep/);
});

test("an HttpError is logged only when it is a 5xx with a cause", async () => {
  using log = captureConsole("error");
  const cause = new Error("why");
  for (const error of [new HttpError(404, "a", { cause }), new HttpError(503), new HttpError(502, "b", { cause })]) {
    assert.doesNotMatch((await answer(new Router().get("/", () => error), "/"))[1], /why/);
  }
  assert.equal(log.lines.length, 1);
});

test("outer middleware sees the cause in ctx.error", async () => {
  using _log = captureConsole("error");
  const thrown = { any: "value" };
  let seen;
  const watch = (next) => (request, ctx) => {
    const response = next(request, ctx);
    seen = [response.status, ctx.error];
    return response;
  };
  await call(new Router().use(chain(watch, () => raise(thrown))), "/");
  assert.deepEqual(seen, [500, thrown]);
});

test("the onError nearest to where the error arose renders it", async () => {
  const by = (name) => (error) => text(name, error.status);
  const app = new Router().onError(by("root"));
  app.use((next) => async (request, ctx) => {
    const response = await next(request, ctx);
    return ctx.url.search ? new HttpError(418) : response;
  });
  app.route("/a", (r) => {
    r.get("/", () => Promise.resolve(new HttpError(400))).onError(by("a"));
    r.route("/b", (inner) => inner.get("/", raise(new HttpError(401))));
    r.group((g) => g.get("/g", raise(new HttpError(402))).onError(by("group")));
  });
  assert.deepEqual(await answer(app, "/a"), [400, "a"]);
  assert.deepEqual(await answer(app, "/a/b"), [401, "a"]);
  assert.deepEqual(await answer(app, "/a/g"), [402, "group"]);
  assert.deepEqual(await answer(app, "/a/none"), [404, "a"]);
  assert.deepEqual(await answer(app, "/a/g?after"), [418, "root"]);
  assert.deepEqual(await answer(app, "/%"), [400, "root"]);
  assert.deepEqual(await answer(app, `/${"a".repeat(16384)}`), [414, "root"]);
});

test("an outer layer that gives up early uses its own onError", async () => {
  const app = new Router().onError(() => text("root", 504));
  app.use((next) => (request, ctx) => Promise.race([next(request, ctx), Promise.resolve(new HttpError(504))]));
  app.route("/a", (r) => r.onError(() => text("inner")).get("/", () => new Promise(() => {})));
  assert.deepEqual(await answer(app, "/a"), [504, "root"]);
});

test("onError may translate an error, pass it on, or fail", async () => {
  using log = captureConsole("error");
  const appWith = (onError) =>
    new Router().mount("/", new Router().onError(onError).get("/", raise(new RangeError("x"))));
  assert.equal((await call(appWith(() => new HttpError(404)), "/")).status, 404);
  assert.equal((await call(appWith(() => Promise.resolve(text("", 400))), "/")).status, 400);
  assert.equal(log.lines.length, 0);
  assert.deepEqual(await answer(appWith((error) => error).onError((error) => text(error.name, 500)), "/"), [
    500,
    "RangeError",
  ]);
  assert.equal(log.lines.length, 1);
  for (const broken of [raise(new Error("y")), () => Promise.reject(new Error("y")), () => {}]) {
    assert.equal((await call(appWith(broken), "/")).status, 500);
  }
  assert.equal(log.lines.length, 7);
});

test("a refusal keeps its status and headers when onError is broken, and the fault is logged", async () => {
  const refusal = new HttpError(429, undefined, { headers: { "retry-after": "3" } });
  for (const broken of [raise(new Error("y")), () => Promise.reject(new Error("y")), () => {}]) {
    using log = captureConsole("error");
    const inner = new Router().onError(broken).get("/", () => refusal);
    const { status, headers } = await call(inner, "/");
    assert.deepEqual([status, headers.get("retry-after"), log.lines.length], [429, "3", 1]);
    assert.match(log.lines[0], /onError failed for the 429 of GET \//);
    const outer = new Router().onError((error) => text("outer", error.status)).mount("/", inner);
    assert.deepEqual(await answer(outer, "/"), [429, "outer"]);
  }
  assert.equal((await call(new Router().onError(raise(new HttpError(410))), "/")).status, 410);
});

test("an error's headers survive a custom onError", async () => {
  const app = new Router().onError((error) => text("", error.status));
  app.get("/", () => new HttpError(429, undefined, { headers: { "retry-after": "3" } }));
  assert.equal((await call(app, "/")).headers.get("retry-after"), "3");
  assert.equal((await call(app, "/", { method: "PUT" })).headers.get("allow"), "GET, HEAD, OPTIONS");
});

test("any run of errors gives documents that read back as they were meant, and are safe in a script", async () => {
  const words = fc.option(fc.oneof(fc.constant("same"), fc.string(), fc.string({ unit: "binary" })), {
    nil: undefined,
  });
  const errors = fc.array(fc.tuple(fc.constantFrom([404, "Not Found"], [410, "Gone"]), words, words));
  const property = fc.asyncProperty(errors, async (errors) => {
    for (const [[status, title], detail, code] of errors) {
      const text = await (await call(new Router().get("/", () => new HttpError(status, detail, { code })), "/")).text();
      assert.equal(
        JSON.stringify(JSON.parse(text)),
        JSON.stringify({ type: "about:blank", title, status, detail, code }),
      );
      assert.doesNotMatch(text, /[<>&\u2028\u2029]/);
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 100 });
});

test("an error's document holds any detail and code as they were, and is safe in a script", async () => {
  const characters = [...Array.from({ length: 256 }, (_, code) => String.fromCharCode(code)), "\u2028", "\ud800", "😀"];
  for (const detail of [...characters.map((character) => `a${character}b`), "", undefined, 7, null, { a: "<" }]) {
    const app = new Router().get("/", () => new HttpError(404, detail, { code: detail }));
    const text = await (await app.fetch(new Request("http://localhost/"))).text();
    const members = detail === undefined ? {} : { detail, code: detail };
    assert.deepEqual(JSON.parse(text), { type: "about:blank", title: "Not Found", status: 404, ...members });
    assert.doesNotMatch(text, /[<>&\u2028]/);
  }
});
