import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError } from "@psijs/psi";
import { etag, noCache, serverTiming, setHeader, startTiming, sunset } from "@psijs/psi/middleware";
import { testServer } from "@psijs/psi/testing";
import { answer, call } from "../../support/http.ts";
import { behind, manualStream, pick } from "../support.ts";

const ifNoneMatch = (tag, method = "GET") => ({ method, headers: { "if-none-match": tag } });

test("etag tags a body by its bytes, and answers 304 with the other headers", async () => {
  const headers = { "cache-control": "max-age=5", "set-cookie": "a=1" };
  await using server = await testServer(behind(etag(), (_request, ctx) => new Response(ctx.path, { headers })));
  const seen = async (path, init) => {
    const response = await fetch(server.url + path, init);
    return [response.status, await response.text(), ...pick(response, "etag", "cache-control", "set-cookie")];
  };
  const [, , tag] = await seen("/a");
  assert.match(tag, /^"[\w+/]{24}"$/);
  for (const init of [ifNoneMatch(tag), ifNoneMatch(`"x", W/${tag}`), ifNoneMatch("*"), ifNoneMatch(tag, "HEAD")]) {
    assert.deepEqual(await seen("/a", init), [304, "", tag, "max-age=5", "a=1"]);
  }
  assert.deepEqual((await seen("/b", ifNoneMatch(tag))).slice(0, 2), [200, "/b"]);
  assert.equal((await seen("/b", { headers: { "if-match": tag } }))[0], 412);
});

test("etag honours a handler's own validators, and then cancels its stream", async () => {
  const date = "Fri, 02 Jan 2026 03:04:05 GMT";
  for (
    const [own, asked] of [[{ etag: '"v1"' }, { "if-none-match": '"v1"' }], [{ "last-modified": date }, {
      "if-modified-since": date,
    }]]
  ) {
    const stream = manualStream();
    assert.equal(
      (await call(behind(etag(), () => new Response(stream.body, { headers: own })), "/", { headers: asked })).status,
      304,
    );
    await stream.cancelled;
  }
});

test("etag makes no tag for streams, large bodies, errors and writes", async () => {
  const tagOf = async (handler, init) =>
    (await call(behind(etag({ maxBytes: 4, weak: true }), handler), "/", init)).headers.get("etag");
  assert.match(await tagOf(() => new Response("four")), /^W\/"/);
  assert.equal(await tagOf(() => new Response("large")), null);
  assert.equal(await tagOf(() => new Response(manualStream().body)), null);
  assert.equal(await tagOf(() => new Response("no", { status: 404 })), null);
  assert.equal(await tagOf(() => new Response("put"), ifNoneMatch("*", "PUT")), null);
});

test("noCache overrules the handler, and keeps a GET from being conditional", async () => {
  const app = behind(noCache(), (request) =>
    new Response(request.headers.get("if-none-match") ?? "none", {
      headers: { "cache-control": "public, max-age=60", "cdn-cache-control": "max-age=60" },
    }));
  const response = await call(app, "/", ifNoneMatch("*"));
  assert.deepEqual(pick(response, "cache-control", "expires", "cdn-cache-control"), [
    "no-store, no-cache, max-age=0",
    "0",
    null,
  ]);
  assert.equal(await response.text(), "none");
  assert.deepEqual(await answer(app, "/", ifNoneMatch("*", "QUERY")), [200, "none"]);
  assert.deepEqual(await answer(app, "/", ifNoneMatch("*", "PUT")), [200, "*"]);
});

test("setHeader gives way to the handler, but adds cookies and Vary to its own", () => {
  const middleware = ["x-a", "x-b", "vary"].map((name) => setHeader(name, "Outer"));
  const headers = { "x-b": "own", vary: "Own", "set-cookie": "own=1" };
  const response = call(
    behind([...middleware, setHeader("Set-Cookie", "outer=1")], () => new Response("", { headers })),
    "/",
  );
  assert.deepEqual(pick(response, "x-a", "x-b", "vary"), ["Outer", "own", "Own, Outer"]);
  assert.deepEqual(response.headers.getSetCookie(), ["own=1", "outer=1"]);
  assert.throws(() => setHeader("x-a", "a\x01"), /printable ASCII/);
});

test("sunset writes each date in its own format, and keeps other links", () => {
  const [deprecatedAt, at] = [new Date("2030-01-01"), new Date("2031-01-01")];
  const app = behind(
    sunset({ at, deprecatedAt, link: "/v2" }),
    () => new Response("", { headers: { link: "</2>; rel=next" } }),
  );
  assert.deepEqual(pick(call(app, "/"), "deprecation", "sunset", "link"), [
    "@1893456000",
    "Wed, 01 Jan 2031 00:00:00 GMT",
    '</2>; rel=next, </v2>; rel="sunset deprecation"',
  ]);
  assert.deepEqual(pick(call(behind(sunset({ deprecatedAt })), "/"), "sunset", "link"), [null, null]);
  assert.throws(() => sunset({ at: deprecatedAt, deprecatedAt: at }), /earlier/);
  assert.throws(() => sunset({ at: new Date("soon") }), /valid Date/);
  assert.throws(() => sunset({ at, link: "/a>b" }), /percent-encoded/);
});

test("serverTiming lists the handler's own timings, the steps and the total", () => {
  let time = 0;
  const app = behind(serverTiming({ now: () => time, allowOrigin: "*" }), (_request, ctx) => {
    const end = startTiming(ctx, "db", 'Café "A"\n');
    time += 2.5;
    end();
    end();
    time += 1;
    return new HttpError(404, "No", { headers: { "server-timing": "cache" } });
  });
  assert.deepEqual(pick(call(app, "/"), "server-timing", "timing-allow-origin"), [
    'cache, db;dur=2.5;desc="Caf%C3%A9 \\"A\\"%0A", total;dur=3.5',
    "*",
  ]);
});

test("startTiming is bounded, checks its name, and does nothing without serverTiming", () => {
  const handler = (_request, ctx) => {
    for (let i = 0; i < 100; i++) startTiming(ctx, "step")();
    assert.throws(() => startTiming(ctx, "a, b"), /one word/);
    return new Response();
  };
  assert.equal(
    call(behind(serverTiming({ total: false }), handler), "/").headers.get("server-timing").split(",").length,
    32,
  );
  const { status, headers } = call(behind([], handler), "/");
  assert.deepEqual([status, headers.get("server-timing")], [200, null]);
});
