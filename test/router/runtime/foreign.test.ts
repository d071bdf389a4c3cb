import assert from "node:assert/strict";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { HttpError, InputError, Router } from "@psijs/psi";
import { requestId } from "@psijs/psi/middleware";
import { html, page } from "@psijs/psi/render";
import { RpcRouter } from "@psijs/psi/rpc";
import { testServer } from "@psijs/psi/testing";
import { createSchema, createYoga } from "graphql-yoga";
import { captureConsole } from "../../support/console.ts";
import { answer, rawRequest } from "../../support/http.ts";
import { installed } from "../../support/installed.ts";
import { runtime, startScript } from "../../support/runtime.ts";

const POST = { method: "POST", headers: { "content-type": "application/json" } };

for (const SERVER of ["hono", "srvx", "own"]) {
  test(`bodies in memory count as such with the Response of ${SERVER === "own" ? "an adapter that is not serving" : SERVER}`, async () => {
    await using server = await startScript(runtime, "test/router/runtime/adapted_server.ts", { SERVER });
    const get = async (path, init) => {
      const response = await fetch(server.url + path, init);
      return { status: response.status, headers: response.headers, body: await response.text() };
    };
    const small = await get("/json/10");
    assert.equal(small.body, '"aaaaaaaa"');
    assert.equal((await get("/json/10", { headers: { "if-none-match": small.headers.get("etag") } })).status, 304);
    assert.equal((await get("/json/10", { method: "HEAD" })).headers.get("content-length"), "10");
    for (const [size, coding] of [[10, null], [5000, "deflate"]]) {
      const lines = [`GET /json/${size} HTTP/1.1`, "Host: h", "Accept-Encoding: deflate"];
      assert.equal((await rawRequest(new URL(server.url), ...lines)).headers.get("content-encoding"), coding);
    }
    assert.deepEqual([(await get("/text")).body, (await get("/none")).status, (await get("/x")).status], [
      "hello",
      204,
      404,
    ]);
    assert.equal((await get("/echo", { ...POST, body: "[1]" })).body, '["127.0.0.1",[1]]');
  });
}

test("GraphQL Yoga's own Response is served, with its cookies", async () => {
  const yoga = createYoga({
    schema: createSchema({ typeDefs: "type Query { hi: String }", resolvers: { Query: { hi: () => "there" } } }),
    plugins: [{
      onResponse: ({ response }) => ["a=1", "b=2"].forEach((line) => response.headers.append("set-cookie", line)),
    }],
  });
  await using server = await testServer(
    new Router().use(requestId()).all("/graphql", (request) => yoga.fetch(request)),
  );
  const response = await fetch(`${server.url}/graphql`, { ...POST, body: '{"query":"{ hi }"}' });
  assert.deepEqual(await response.json(), { data: { hi: "there" } });
  assert.deepEqual([response.headers.getSetCookie(), response.headers.has("x-request-id")], [["a=1", "b=2"], true]);
  assert.equal((await fetch(`${server.url}/graphql`, { method: "OPTIONS" })).status, 204);
});

test("what a second copy of Psi makes counts for what it is, and another library's HttpError does not", async () => {
  using copy = installed();
  const load = (entry) => import(pathToFileURL(copy.path(`node_modules/@psijs/psi/dist/${entry}`)).href);
  const [core, render, rpc] = [await load("mod.js"), await load("render/mod.js"), await load("router/rpc/mod.js")];
  assert.notEqual(core.HttpError, HttpError);
  assert.ok(core.invalid("body", "a", "is bad") instanceof InputError);
  assert.ok(!(new core.HttpError(422) instanceof InputError));

  const [tag, theirs] = [html, render.html];
  using _errors = captureConsole("error");
  const app = new Router().get("/gone", () => new core.HttpError(404))
    .get("/other", () => Object.assign(new Error("secret"), { name: "HttpError", status: 404, headers: {} }))
    .get("/page", () => page(tag`<p title="${render.raw("&amp;")}">${theirs`<b>${"<"}</b>`}`))
    .post("/rpc", new RpcRouter().handle("pay", () => new rpc.RpcError(7, "No")).http());
  assert.deepEqual([(await answer(app, "/gone"))[0], (await answer(app, "/other"))[0]], [404, 500]);
  assert.equal((await answer(app, "/page"))[1], '<p title="&amp;"><b>&lt;</b>');
  assert.match(
    (await answer(app, "/rpc", { ...POST, body: '{"jsonrpc":"2.0","id":1,"method":"pay"}' }))[1],
    /"code":7/,
  );
});
