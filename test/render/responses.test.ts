import assert from "node:assert/strict";
import { test } from "node:test";
import { HttpError, Router } from "@psijs/psi";
import { bytes, json, negotiate, noContent, pureJson, redirect, text } from "@psijs/psi/render";
import { testServer } from "@psijs/psi/testing";
import { call, rawRequest } from "../support/http.ts";

const summary = async (response) => [response.status, response.headers.get("content-type"), await response.text()];

test("json escapes what HTML could act on, and pureJson does not", async () => {
  const value = { a: "</script>&\u2028" };
  assert.deepEqual(await summary(json(value)), [
    200,
    "application/json",
    '{"a":"\\u003c/script\\u003e\\u0026\\u2028"}',
  ]);
  assert.deepEqual(await summary(pureJson(value, 201)), [201, "application/json", JSON.stringify(value)]);
  assert.throws(() => json(undefined), /Cannot write a value of type undefined as JSON/);
});

test("the caller's headers win, and do not leak into the next response", async () => {
  const response = text("é", {
    status: 202,
    headers: [["content-type", "text/x"], ["set-cookie", "a=1"], ["set-cookie", "b=2"]],
  });
  assert.deepEqual(response.headers.getSetCookie(), ["a=1", "b=2"]);
  assert.deepEqual(await summary(response), [202, "text/x", "é"]);
  assert.deepEqual([...text("").headers], [["content-type", "text/plain; charset=utf-8"]]);
  assert.throws(() => text("", { headers: { x: "a\x01" } }), /control character/);
});

test("bytes takes views, buffers, blobs and streams", async () => {
  const all = new TextEncoder().encode("abcd");
  const bodies = [all.subarray(1, 3), new DataView(all.buffer, 1, 2), all.slice(1, 3).buffer, new Blob(["bc"])];
  for (const body of [...bodies, new Blob(["bc"]).stream()]) {
    assert.deepEqual(await summary(bytes(body)), [200, "application/octet-stream", "bc"]);
  }
});

test("noContent has no body or type", async () => {
  assert.deepEqual(await summary(noContent()), [204, null, ""]);
  assert.equal(noContent(205).status, 205);
  const tagged = noContent({ headers: { etag: '"2"' } });
  assert.deepEqual([tagged.status, tagged.headers.get("etag")], [204, '"2"']);
});

test("redirect percent-encodes its place once", async () => {
  const app = new Router().get("/", (_request, ctx) => redirect(ctx.url.searchParams.get("to"), 303));
  await using server = await testServer(app);
  const places = {
    "/日本": "/%E6%97%A5%E6%9C%AC",
    "/a%20b c": "/a%20b%20c",
    "/5%": "/5%25",
    "/\r\nx: y": "/%0D%0Ax:%20y",
  };
  for (const [to, location] of Object.entries(places)) {
    const { status, headers } = await rawRequest(server, `GET /?to=${encodeURIComponent(to)} HTTP/1.1`, "Host: a");
    assert.deepEqual([status, headers.get("location")], [303, location]);
  }
  assert.equal(redirect(new URL("https://example.com/")).status, 302);
  assert.throws(() => redirect("/", 200), /Cannot redirect with status 200/);
});

test("negotiate goes by weight, then by how specific the entry is, then by the offers' order", async () => {
  const app = new Router().get("/", (request) =>
    negotiate(request, {
      "application/json": () => text("json", { headers: { vary: "Cookie" } }),
      "text/html": () => Promise.resolve(text("html")),
      "text/csv": () => new HttpError(403),
    }));
  const ask = (accept) => call(app, "/", { headers: accept === undefined ? {} : { accept } });
  for (
    const [accept, expected] of [
      [undefined, "json"],
      ["*/*", "json"],
      ["text/html,application/xml;q=0.9,*/*;q=0.8", "html"],
      ["TEXT/*", "html"],
      ["*/*, text/html", "html"],
      ["application/json;q=0, */*", "html"],
      ["text/html;q=0.4, application/json;q=0.5", "json"],
    ]
  ) assert.equal(await (await ask(accept)).text(), expected, accept);
  assert.equal((await ask("*/*")).headers.get("vary"), "Cookie, Accept");
  assert.equal((await ask("text/html")).headers.get("vary"), "Accept");
  assert.equal((await ask("text/csv")).status, 403);
  const refusal = await ask("image/png");
  assert.deepEqual([refusal.status, refusal.headers.get("vary")], [406, "Accept"]);
  assert.match((await refusal.json()).detail, /application\/json, text\/html, text\/csv/);
  assert.throws(() => negotiate(new Request("http://a"), { html: () => text("") }), /such as text\/html/);
});
