import assert from "node:assert/strict";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { testServer } from "@psijs/psi/testing";
import createClient from "openapi-fetch";
import { api, forms } from "./paths_api.ts";

const serve = (contract, handler) =>
  new Router().implement(contract, Object.fromEntries(Object.keys(contract).map((key) => [key, handler])));

test("what openapi-fetch sends is what the schemas get", async () => {
  let input;
  await using server = await testServer(serve({ ...api, ...forms }, (_request, ctx) => {
    input = ctx.input;
    return new Response(null, { status: 204 });
  }));
  const client = createClient({ baseUrl: server.url });
  const at = "2026-01-31T09:30:00.000Z";
  const call = async (method, path, init) => {
    const { data, error } = await client[method](path, init);
    assert.deepEqual([data, error], [undefined, undefined]);
    return JSON.parse(JSON.stringify(input));
  };

  const query = { tag: ["a,b", "c"], range: { from: at, to: 3 } };
  const header = { "x-version": 2 };
  assert.deepEqual(await call("GET", "/zod/{id}", { params: { path: { id: 7 }, query, header } }), {
    params: { id: 7 },
    query,
    headers: header,
  });
  for (const path of ["/valibot/{id}", "/ark/{id}"]) {
    const sent = await call("POST", path, { params: { path: { id: 7 }, query: { tag: ["a"] } }, body: { at } });
    assert.deepEqual(sent, { params: { id: 7 }, query: { tag: ["a"] }, body: { at, count: 1 } });
  }
  const bodySerializer = (body) => {
    const form = new FormData();
    for (const [name, value] of Object.entries(body)) form.append(name, value);
    return form;
  };
  for (const path of ["/zod", "/valibot", "/ark"]) {
    await call("POST", path, { body: { title: path, file: new File(["abc"], "a.txt") }, bodySerializer });
    assert.deepEqual([input.body.title, await input.body.file.text()], [path, "abc"]);
  }
});
