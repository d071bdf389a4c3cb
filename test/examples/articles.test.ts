import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { Router } from "@psijs/psi";
import { testClient, testServer } from "@psijs/psi/testing";
import { Validator } from "@seriousme/openapi-schema-validator";
import { createApp } from "../../examples/articles/app.ts";
import { publish } from "../../examples/articles/client.ts";
import { assertExit, startOn, withCluster } from "../router/server/support.ts";
import { compileErrors, onOneRuntime, project } from "../support/compile.ts";
import { folder } from "../support/folder.ts";
import { runtime } from "../support/runtime.ts";

const json = async (pending) => await (await pending).json();
const draft = { title: "Crème brûlée!", body: "Burn it.", tags: ["food"] };

for (const base of ["", "/api"]) {
  const start = (options) => testClient(base ? new Router().mount(base, createApp(options)) : createApp(options));

  test(`an article's whole life, under "${base}/"`, async () => {
    const client = start({ now: () => Date.parse("2026-03-04T05:06Z") });
    const created = await client.post(`${base}/articles`, { json: draft });
    const url = created.headers.get("location");
    const article = { id: 3, slug: "creme-brulee", ...draft, published: "2026-03-04T05:06:00.000Z" };
    assert.deepEqual([created.status, url, await created.json()], [201, `${base}/articles/3`, article]);
    assert.deepEqual(await json(client.get(`${base}/articles/by-slug/creme-brulee`)), article);
    assert.deepEqual(await json(client.get(`${base}/articles/2026-03-04`)), [article]);
    assert.deepEqual(await json(client.get(`${base}/articles?tag=food&q=BURN&limit=`)), {
      total: 1,
      articles: [article],
    });
    assert.deepEqual(await json(client.patch(url, { json: { title: "Flan" } })), { ...article, title: "Flan" });
    await client.post(`${url}/comments`, { form: { author: "A reader", text: "Good" } });
    assert.deepEqual(await json(client.get(`${url}/comments`)), [{ id: 1, author: "A reader", text: "Good" }]);
    assert.equal((await client.delete(url)).status, 204);
    for (const gone of [url, `${url}/comments`]) assert.equal((await json(client.get(gone))).detail, "No such article");
  });

  test(`the document is valid OpenAPI, and the root leads to its page, under "${base}/"`, async () => {
    const client = start();
    const document = await json(client.get(`${base}/docs/openapi.json`));
    assert.deepEqual(await new Validator().validate(document), { valid: true });
    assert.deepEqual(document.servers, base ? [{ url: base }] : undefined);
    assert.match(await (await client.get(`${base}/`, { redirect: "follow" })).text(), /Publish an article/);
  });
}

test("bad input is refused", async () => {
  const client = testClient(createApp());
  const { status, errors } = await json(client.post("/articles", { json: { title: " ", tags: [1] } }));
  assert.deepEqual([status, errors.map(({ path }) => path)], [422, ["title", "body", "tags.0"]]);
  assert.equal((await client.get("/articles/2026-02-30")).status, 400);
  assert.equal((await client.get("/articles/by-slug/NO")).status, 404);
  assert.equal((await client.post("/articles", { json: "a".repeat(200_000) })).status, 413);
});

test("the admin router needs the token, and is shut without one", async () => {
  const adminToken = crypto.randomUUID();
  const as = (token) => ({ headers: { authorization: `Bearer ${token}` } });
  const client = testClient(createApp({ adminToken }));
  assert.equal((await client.get("/admin/stats", as("wrong"))).status, 401);
  await client.delete("/articles/1");
  assert.equal((await client.post("/admin/reset", as(adminToken))).status, 204);
  assert.deepEqual(await json(client.get("/admin/stats", as(adminToken))), { articles: 2, comments: 0 });
  for (const token of ["", "undefined"]) {
    assert.equal((await testClient(createApp()).get("/admin/stats", as(token))).status, 401);
  }
  assert.throws(() => createApp({ adminToken: "admin" }), /at least 16/);
});

test("the store is bounded, and slugs stay unique", async () => {
  const client = testClient(createApp());
  for (let count = 0; count < 60; count++) {
    await client.post("/articles/1/comments", { json: { author: "a", text: "b" } });
  }
  assert.equal((await json(client.get("/articles/1/comments"))).length, 50);
  for (let count = 0; count < 510; count++) await client.post("/articles", { json: draft });
  const { total, articles } = await json(client.get("/articles"));
  assert.deepEqual([total, new Set(articles.map(({ slug }) => slug)).size], [500, 20]);
});

test("two workers agree on articles, keys, versions and quotas, through a restart", withCluster, async () => {
  using data = folder();
  const start = () =>
    startOn(runtime, { DATA_DIR: data.root, WORKERS: "2", ADMIN_TOKEN: "t".repeat(16) }, "examples/articles/main.ts");
  const call = async ({ url }, method, path, headers = {}, fields = undefined) => {
    const body = fields && new URLSearchParams(fields);
    const response = await fetch(url + path, { method, headers: { ...headers, connection: "close" }, body });
    return { status: response.status, headers: response.headers, body: await response.text() };
  };
  const twelve = (send) => Promise.all(Array.from({ length: 12 }, (_, n) => send(n)));
  const count = (answers, status) => answers.filter((answer) => answer.status === status).length;
  const publish = (server) => call(server, "POST", "/articles", { "idempotency-key": "one" }, draft);

  await using first = await start();
  const published = await twelve(() => publish(first));
  assert.equal(count(published, 201) + count(published, 409), 12);
  const edits = await twelve((n) => call(first, "PATCH", "/articles/3", { "if-match": '"1"' }, { title: `Edit ${n}` }));
  assert.deepEqual([count(edits, 200), count(edits, 412)], [1, 11]);
  const reads = await twelve(() => call(first, "GET", "/articles/3"));
  assert.deepEqual([...new Set(reads.map(({ body }) => body))], [edits.find(({ status }) => status === 200).body]);
  const guesses = await twelve(() => call(first, "GET", "/admin/stats", { authorization: "Bearer wrong" }));
  assert.deepEqual([count(guesses, 401), count(guesses, 429)], [10, 2]);
  process.kill(first.child.pid, "SIGTERM");
  await assertExit(first, 0, /Listening/);

  await using second = await start();
  const replay = await publish(second);
  assert.deepEqual([replay.headers.get("location"), replay.headers.get("idempotent-replayed")], [
    "/articles/3",
    "true",
  ]);
  assert.equal(JSON.parse((await call(second, "GET", "/articles")).body).total, 3);
  assert.deepEqual(JSON.parse((await call(second, "GET", "/usage")).body), { limit: 1000, remaining: 998 });
  assert.equal((await call(second, "GET", "/articles/3", { "if-none-match": '"2"' })).status, 304);
});

test("a text is kept whole, and an id is never given twice", async () => {
  const client = testClient(createApp());
  const odd = { title: "a\0b", body: "\ud800'", tags: [] };
  await client.delete((await client.post("/articles", { json: draft })).headers.get("location"));
  await client.post("/articles", { json: odd });
  const { title, body, tags } = await json(client.get("/articles/4"));
  assert.deepEqual({ title, body, tags }, odd);
});

test("the typed client calls the running example", async () => {
  await using server = await testServer(createApp({ now: () => Date.parse("2026-03-04T05:06Z") }));
  assert.equal(await publish(server.url, "Typed calls", "Text"), "typed-calls, published on 2026-03-04");
  assert.equal(await publish(server.url, " ", "Text"), "Refused: title");
});

test("a generated client calls the running example, and a wrong call does not compile", onOneRuntime, async () => {
  const { default: generate, astToString } = await import("openapi-typescript");
  await using server = await testServer(createApp());
  const files = {
    "api.d.ts": astToString(
      await generate(await json(fetch(`${server.url}/docs/openapi.json`)), { defaultNonNullable: false }),
    ),
    "client.ts": `
      import createClient from "openapi-fetch";
      import type { paths } from "./api.js";

      const api = createClient<paths>({ baseUrl: "${server.url}" });

      export async function run(): Promise<(string | number | undefined)[]> {
        const added = await api.POST("/articles", { body: { title: "Typed", body: "Text", tags: ["a", "b"] } });
        const read = await api.GET("/articles/{id}", { params: { path: { id: added.data!.id } } });
        const found = await api.GET("/articles", { params: { query: { tag: ["a", "b"], limit: 5 } } });
        const refused = await api.POST("/articles", { body: { title: "", body: "Text" } });
        return [read.data?.slug, found.data?.total, refused.error?.errors?.[0].path];
      }

      export async function wrong(): Promise<void> {
        // @ts-expect-error: no such path
        await api.GET("/article");
        // @ts-expect-error: the title is missing
        await api.POST("/articles", { body: { body: "Text" } });
        // @ts-expect-error: an id is a number
        const { data } = await api.GET("/articles/{id}", { params: { path: { id: "one" } } });
        // @ts-expect-error: no such field
        data?.author;
      }
    `,
  };
  assert.equal(compileErrors(files), "");
  using made = project(files);
  const { run } = await import(join(made.folder, "client.ts"));
  assert.deepEqual(await run(), ["typed", 1, "title"]);
});
