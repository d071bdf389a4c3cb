import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import { testClient } from "@psijs/psi/testing";

// The settings come before the app is loaded, so that the tests leave your data alone.
const [data, adminKey] = [mkdtempSync(join(tmpdir(), "api-")), crypto.randomUUID()];
Object.assign(process.env, { DATA_DIR: data, ADMIN_KEY: adminKey, LOG_REQUESTS: "false" });
const { app } = await import("./app.ts");
const { closeDatabase } = await import("./services.ts");

after(() => {
  closeDatabase();
  rmSync(data, { recursive: true });
});

const clientWith = (key: string) => testClient(app, { headers: { authorization: `Bearer ${key}` } });
const admin = clientWith(adminKey);

async function newCaller() {
  const { id, key } = await (await admin.post("/keys", { json: { name: "Test" } })).json();
  return { id, client: clientWith(key) };
}

test("notes are checked, paged, and kept from other keys", async () => {
  const [{ client }, { client: other }] = [await newCaller(), await newCaller()];
  assert.equal((await client.post("/notes", { json: { text: "" } })).status, 422);
  for (const text of ["One", "Two", "Three"]) await client.post("/notes", { json: { text } });
  const { next } = await (await client.get("/notes?limit=2")).json();
  const last = await (await client.get(`/notes?before=${next}`)).json();
  assert.deepEqual([last.notes.length, last.notes[0].text, last.next], [1, "One", null]);

  const path = `/notes/${last.notes[0].id}`;
  for (const response of [other.get(path), other.put(path, { json: { text: "Mine" } }), other.delete(path)]) {
    assert.equal((await response).status, 404);
  }
  assert.equal((await (await client.put(path, { json: { text: "First" } })).json()).text, "First");
  assert.deepEqual([(await client.delete(path)).status, (await client.get(path)).status], [204, 404]);
});

test("a repeated request adds one note", async () => {
  const { client } = await newCaller();
  const add = () => client.post("/notes", { json: { text: "Once" }, headers: { "idempotency-key": "1" } });
  assert.deepEqual(await (await add()).json(), await (await add()).json());
});

test("a key has a quota, cannot make keys, and can be revoked", async () => {
  const { id, client } = await newCaller();
  assert.equal((await client.post("/keys", { json: { name: "Mine" } })).status, 401);
  const statuses = new Set();
  for (let count = 0; count < 120; count++) statuses.add((await client.get("/notes")).status);
  assert.deepEqual([...statuses], [200, 429]);
  await admin.delete(`/keys/${id}`);
  assert.equal((await client.get("/notes")).status, 401);
});

test("the reference lists the routes", async () => {
  const { paths } = await (await admin.get("/docs/openapi.json")).json();
  assert.deepEqual(Object.keys(paths).sort(), ["/keys", "/keys/{id}", "/notes", "/notes/{id}"]);
});
