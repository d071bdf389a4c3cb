import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { compress, etag } from "@psijs/psi/middleware";
import { bestOffer, checkPreconditions } from "@psijs/psi/render";
import { testClient, testServer } from "@psijs/psi/testing";

const modified = new Date("2026-01-02T03:04:05.678Z");
const [THEN, BEFORE] = ["Fri, 02 Jan 2026 03:04:05 GMT", "Thu, 01 Jan 2026 00:00:00 GMT"];
const check = (method, headers, more) =>
  checkPreconditions(new Request("http://localhost", { method, headers }), { etag: '"7"', modified, ...more });

test("checkPreconditions gives the status that is due, or nothing", () => {
  const cases = [
    ["GET", {}, undefined],
    ["GET", { "if-none-match": '"6", W/"7"' }, 304],
    ["GET", { "if-none-match": '"6"', "if-modified-since": THEN }, undefined],
    ["GET", { "if-modified-since": THEN }, 304],
    ["GET", { "if-modified-since": BEFORE }, undefined],
    ["PUT", { "if-match": '"7"' }, undefined],
    ["PUT", { "if-match": '"6"' }, 412],
    ["PUT", { "if-none-match": "*" }, 412],
    ["PUT", { "if-unmodified-since": THEN }, undefined],
    ["PUT", { "if-unmodified-since": BEFORE }, 412],
  ];
  for (const [method, headers, status] of cases) {
    assert.equal(check(method, headers)?.status, status, `${method} ${JSON.stringify(headers)}`);
  }
});

test("its 304 has the validators and the given headers, but none that describe a body", () => {
  const headers = { "cache-control": "no-cache", "content-type": "text/html" };
  assert.deepEqual(Object.fromEntries(check("GET", { "if-none-match": '"7"' }, { headers }).headers), {
    "cache-control": "no-cache",
    "etag": '"7"',
    "last-modified": THEN,
  });
});

test("bestOffer goes by weight, and then by the server's order", () => {
  const offers = ["br", "gzip"];
  assert.deepEqual(
    ["gzip, br;q=0.5", "gzip, br", "*", "deflate"].map((header) => bestOffer(header, offers)),
    ["gzip", "br", "br", undefined],
  );
});

test("a resource that does not exist fails If-Match, and passes If-None-Match", () => {
  const statusWith = (headers) =>
    checkPreconditions(new Request("http://localhost", { method: "PUT", headers }), undefined)?.status;
  assert.deepEqual([{ "if-match": "*" }, { "if-none-match": "*" }, {}].map(statusWith), [412, undefined, undefined]);
});

test("the tag of a compressed response passes If-Match, and an old or a weak one does not", async () => {
  let tag = '"7"';
  const large = () => new Response("x".repeat(2000), { headers: { etag: tag, "content-type": "text/plain" } });
  const app = new Router().use(compress(), etag()).get("/", large)
    .put("/", async (request) => checkPreconditions(request, { etag: tag }) ?? new Response(await request.text()));
  await using server = await testServer(app);
  async function send(method, headers) {
    const response = await fetch(server.url, { method, headers, body: method === "PUT" ? "new" : undefined });
    return [response.status, await response.text(), response.headers.get("etag")];
  }
  const [, , sent] = await send("GET", { "accept-encoding": "gzip" });
  assert.deepEqual([sent, await send("PUT", { "if-match": `"5", ${sent}` })], ['W/"7"', [200, "new", null]]);
  assert.equal((await send("GET", { "if-match": sent }))[0], 200);
  assert.equal((await send("GET", { "if-match": sent, range: "bytes=1-" }))[0], 412);
  for (tag of ['"8"', 'W/"7"']) assert.equal((await send("PUT", { "if-match": sent }))[0], 412);
});

test("etag treats QUERY as GET", async () => {
  const client = testClient(new Router().use(etag()).method("QUERY", "/", () => new Response("found")));
  const tag = (await client.fetch("/", { method: "QUERY" })).headers.get("etag");
  assert.equal((await client.fetch("/", { method: "QUERY", headers: { "if-none-match": tag } })).status, 304);
});
