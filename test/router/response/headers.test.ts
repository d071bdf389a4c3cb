import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { HttpError, Router, withHeaders } from "@psijs/psi";
import { text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";

test("withHeaders appends cookies, unites Vary and replaces the rest", () => {
  const original = text("", { headers: [["set-cookie", "a=1"], ["vary", "Accept"], ["x-a", "old"]] });
  const { headers } = withHeaders(original, { "Set-Cookie": "b=2", Vary: "accept, Origin", "x-a": "new" });
  assert.deepEqual([headers.getSetCookie(), headers.get("vary"), headers.get("x-a")], [
    ["a=1", "b=2"],
    "Accept, Origin",
    "new",
  ]);
  assert.equal(withHeaders(original, new Headers({ vary: "*" })).headers.get("vary"), "*");
  const cookies = new Headers([["set-cookie", "c=3"], ["set-cookie", "d=4"]]);
  assert.deepEqual(withHeaders(original, cookies).headers.getSetCookie(), ["a=1", "b=2", "c=3", "d=4"]);
});

test("withHeaders copies an immutable response", () => {
  const { status, headers } = withHeaders(Response.redirect("http://localhost/a", 307), [["x-a", "1"]]);
  assert.deepEqual([status, headers.get("location"), headers.get("x-a")], [307, "http://localhost/a", "1"]);
});

test("withHeaders refuses what cannot be a header", () => {
  for (const value of ["a\x01", "\x1b[0m", "a\x7fb", "a\r\nb: c"]) {
    assert.throws(() => withHeaders(text(""), { "x-a": value }), /"x-a".*control character/);
  }
  assert.throws(() => withHeaders(text(""), { "a b": "c" }), TypeError);
});

test("a fetch() result is relayed with headers that agree with its body", async () => {
  const encoders = { gzip: gzipSync, br: brotliCompressSync, deflate: deflateSync, identity: Buffer.from };
  const upstream = createServer((request, response) => {
    const coding = request.url.slice(1);
    response.setHeader("content-encoding", coding).setHeader("set-cookie", ["a=1", "b=2"]).setHeader(
      "connection",
      "close",
    );
    response.end(encoders[coding]("hello ".repeat(50)));
  }).listen(0, "127.0.0.1");
  await once(upstream, "listening");
  const base = `http://127.0.0.1:${upstream.address().port}`;
  const relay = (_request, ctx) => fetch(`${base}/${ctx.params.coding}`);
  const app = new Router().get("/bare/{coding}", relay);
  app.with((next) => async (request, ctx) => withHeaders(await next(request, ctx), { "set-cookie": "c=3" }))
    .get("/more/{coding}", relay);
  app.get("/failed/{coding}", () => new HttpError(404));
  app.onError((_error, request, ctx) => relay(request, ctx));
  await using server = await testServer(app);
  try {
    for (const coding of Object.keys(encoders)) {
      // What this runtime's own client makes of the upstream is what it must make of the relay.
      const expected = await (await fetch(`${base}/${coding}`)).text();
      for (const path of [`/bare/${coding}`, `/failed/${coding}`]) {
        assert.equal(await (await fetch(server.url + path)).text(), expected, path);
      }
      const response = await fetch(`${server.url}/more/${coding}`);
      assert.deepEqual([await response.text(), response.headers.getSetCookie()], [expected, ["a=1", "b=2", "c=3"]]);
    }
  } finally {
    upstream.close();
  }
});
