import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { after, test } from "node:test";
import { type TestClient, testClient } from "@psijs/psi/testing";

// The settings come before the app is loaded, so that the tests touch neither your data nor your mail server.
const data = mkdtempSync(join(tmpdir(), "site-"));
Object.assign(process.env, { DATA_DIR: data, SECRET: crypto.randomUUID(), SMTP_URL: "", LOG_REQUESTS: "false" });
const { app } = await import("./app.ts");
const { closeDatabase } = await import("./services.ts");

after(() => {
  closeDatabase();
  rmSync(data, { recursive: true });
});

const password = "a long password";
const browser = () => testClient(app, { headers: { accept: "text/html" } });
const read = async (client: TestClient, path: string) => (await client.get(path)).text();
const isLoggedIn = async (client: TestClient) => (await client.get("/account")).ok;

async function signUp(name: string) {
  const [client, email] = [browser(), `${name}@example.com`];
  await client.post("/signup", { form: { name, email, password } });
  return { client, email };
}

test("a post is checked, published to open pages, and changed only by its author", async () => {
  const [{ client: author }, { client: other }, visitor] = [await signUp("ada"), await signUp("bob"), browser()];
  const cursor = /data-cursor="(\w+)"/.exec(await read(visitor, "/"))![1];
  assert.equal((await visitor.get("/posts/new")).headers.get("location"), "/login?next=%2Fposts%2Fnew");

  const blank = await author.post("/posts/new", { form: { title: "Kept", body: " " } });
  assert.match(await blank.text(), /value="Kept"[^]*Fill this in/);
  await author.post("/posts/new", { form: { title: "<Hello>", body: "World" } });
  assert.match(await read(visitor, "/"), /&lt;Hello&gt;/);

  const feed = await visitor.events(`/feed?after=${cursor}`);
  const { id, html } = JSON.parse((await feed.receive())!.data);
  await feed.close();
  assert.match(html, /&lt;Hello&gt;/);

  assert.equal((await other.post(`/posts/${id}/delete`)).status, 403);
  await author.post(`/posts/${id}/delete`);
  assert.match(await read(visitor, `/posts/${id}`), /No such post/);
});

test("logging out everywhere ends the login of another device", async () => {
  const [{ client: laptop, email }, phone] = [await signUp("cy"), browser()];
  await phone.post("/login", { form: { email: email.toUpperCase(), password, remember: "on" } });
  assert.ok(await isLoggedIn(phone));
  await laptop.post("/logout/everywhere");
  assert.deepEqual([await isLoggedIn(laptop), await isLoggedIn(phone)], [false, false]);
});

test("wrong passwords lock an account, and a link by mail opens it, once", async () => {
  const [{ client: before, email }, client] = [await signUp("dee"), browser()];
  const logIn = async (password: string) => (await client.post("/login", { form: { email, password } })).status;
  for (let guess = 0; guess < 5; guess++) assert.equal(await logIn("wrong"), 422);
  assert.equal(await logIn(password), 429);

  await client.post("/forgot", { form: { email } });
  await client.settled();
  const mail = readFileSync(join(data, "outbox", readdirSync(join(data, "outbox"))[0]), "utf8");
  const [link] = /\/reset\/\S+/.exec(mail.replace(/=\r?\n/g, "").replaceAll("=3D", "="))!; // quoted-printable
  await client.post(link, { form: { password: "a new password" } });
  assert.deepEqual([await logIn("a new password"), await isLoggedIn(before)], [303, false]);
  assert.equal((await client.get(link)).headers.get("location"), "/forgot");
});
