import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { folder } from "../support/folder.ts";
import { needsRedis, startRedis } from "../support/redis.ts";
import { exceptOn, runtime } from "../support/runtime.ts";
import { drivers, rowsOf, usualDriver } from "../support/sqlite.ts";
import { until } from "../support/wait.ts";
import { startSite, visitor } from "./site_server.ts";

const ADA = new URLSearchParams({ username: "ada", password: "a difference engine" });
const note = (message) => new URLSearchParams({ name: "Ada", message });

/** The site's limits go by the clock's minutes, and give a note back six seconds into the next one. */
const earlyInMinute = () => until(() => Date.now() % 60_000 < 35_000, 60_000);

test("accounts, notes, logins and limits outlast a kill", async () => {
  using data = folder();
  const [ada, guest] = [visitor(), visitor()];
  {
    await using site = await startSite(runtime, { DATA_DIR: data.root });
    await ada.visit(site, "/signup", ADA);
    await earlyInMinute();
    for (let count = 0; count < 10; count++) assert.equal(await guest.visit(site, "/", note(`Note ${count}`)), "/");
  }
  await using site = await startSite(runtime, { DATA_DIR: data.root });
  assert.match(await ada.visit(site, "/account"), /Welcome, ada/);
  assert.match(await guest.visit(site, "/"), /value="Ada".*Note 9/s);
  assert.match(await guest.visit(site, "/", note("One more")), /Too Many Requests/);
  assert.equal((await (await fetch(`${site.url}/notes`)).json()).length, 13);
  assert.equal(await visitor().visit(site, "/login?next=//elsewhere.example", ADA), "/");
});

test("after a clean stop, a copy of the database's file alone has everything", async () => {
  using data = folder();
  using backup = folder();
  const ada = visitor();
  await using site = await startSite(runtime, { DATA_DIR: data.root });
  await ada.visit(site, "/signup", ADA);
  await ada.visit(site, "/", note("Before the stop"));
  site.child.kill("SIGTERM");
  await site.exited;
  copyFileSync(data.path("guestbook.db"), backup.path("guestbook.db"));
  await using restored = await startSite(runtime, { DATA_DIR: backup.root });
  assert.match(await ada.visit(restored, "/"), /Log out.*Before the stop/s);
});

test("with two workers, every feed shows every worker's notes", exceptOn("deno 2.5", "it has no workers"), async () => {
  await using site = await startSite(runtime, { WORKERS: "2" });
  const writer = visitor();
  const [, after] = /data-after="(\w+)"/.exec(await writer.visit(site, "/"));
  const feeds = await Promise.all(Array.from({ length: 8 }, () => fetch(`${site.url}/feed?after=${after}`)));
  await earlyInMinute();
  for (let count = 0; count < 10; count++) await writer.visit(site, "/", note(`Note ${count}`));
  assert.match(await writer.visit(site, "/", note("One more")), /Too Many Requests/);
  for (const feed of feeds) {
    let text = "";
    for await (const piece of feed.body.pipeThrough(new TextDecoderStream())) {
      if ((text += piece).includes("Note 9")) break;
    }
    assert.equal(text.match(/(?<=Note )\d/g).join(""), "0123456789", text);
  }
  site.child.kill("SIGTERM");
  await site.exited;
  assert.equal(site.output().match(/^Stopped$/gm).length, 3);
});

/** What version 0.2 of the site stored for Ada. */
const RELEASED_ACCOUNT =
  '{"name":"ada","salt":"5f1c0a7e9b3d4c2a8e6f0b1d7a9c3e55","hash":"a64b44dade2b4a6d8eca684b03217f98f59a3d3a0598132e156ab358684f4f99","picture":{"type":"image/gif","version":"m1"}}';

if (runtime === "node") {
  test("a Deno and a Bun process import released accounts, and share sessions through Redis", needsRedis, async () => {
    using data = folder({ "picture-ada": "GIF89a" });
    await using redis = await startRedis();
    await (await redis.connect())(["HSET", "guestbook:accounts", "ada", RELEASED_ACCOUNT]);
    const env = { REDIS_URL: redis.url, DATA_DIR: data.root };
    await using deno = await startSite("deno", env);
    await using bun = await startSite("bun", env);
    const ada = visitor();

    assert.match(await ada.visit(deno, "/signup", ADA), /name is taken/);
    assert.equal(await ada.visit(deno, "/login", ADA), "/");
    assert.match(await ada.visit(bun, "/account"), /Welcome back, ada.*pictures\/ada\?v=m1/s);
    assert.doesNotMatch(await ada.visit(deno, "/account"), /Welcome/);
    assert.equal(await ada.visit(deno, "/pictures/ada"), "GIF89a");
    const db = new drivers[usualDriver](data.path("guestbook.db"));
    assert.deepEqual(rowsOf(db, "SELECT substr(hash, 1, 13) FROM accounts"), [["$scrypt$ln=17"]]);
    assert.deepEqual(rowsOf(db, "SELECT name FROM sqlite_master WHERE name LIKE 'psi%'"), []);
    db.close();

    const copied = ada.cookie;
    await ada.visit(bun, "/logout", new URLSearchParams());
    ada.cookie = copied;
    assert.equal(await ada.visit(deno, "/account"), "/login?next=%2Faccount");
    assert.equal(await ada.visit(bun, "/login", ADA), "/");

    await redis.kill();
    assert.match(await ada.visit(deno, "/account"), /Service Unavailable/);
    await using late = await startSite("bun", env);
    assert.match(await visitor().visit(late, "/signup"), /cannot be read from Redis/);
  });
}

test("in Chromium, the feed is whole through a reload of two workers, and after a reset", {
  ...needsBrowser(),
  ...exceptOn("deno 2.5", "it has no workers"),
}, async () => {
  using data = folder();
  await using site = await startSite(runtime, { WORKERS: "2", DATA_DIR: data.root });
  await using browser = await launchBrowser();
  const page = await browser.newPage();
  await page.goto(site.url);
  await page.locator("#message").fill("Half a thought");
  const sign = (count) => visitor().visit(site, "/", note(`Note ${count}`));
  async function assertShows(digits) {
    await page.getByText(`Note ${digits[0]}`).waitFor();
    assert.equal((await page.locator("#notes").textContent()).match(/(?<=Note )\d/g).join(""), digits);
  }

  await sign(0);
  await assertShows("0");
  process.kill(site.child.pid, "SIGHUP");
  await page.locator('#status[data-state="Reconnecting"]').waitFor();
  await until(() => site.output().includes("replaced"), 60_000);
  for (const count of [1, 2, 3]) await sign(count);
  await assertShows("3210");

  const db = new drivers[usualDriver](data.path("guestbook.db"));
  db.exec("PRAGMA busy_timeout = 5000");
  db.exec(`INSERT INTO notes (time, note) VALUES (0, '{"name":"Ada","message":"Note 4"}')`);
  db.exec("DELETE FROM psi_records WHERE key LIKE 'v1:topics:%'");
  db.close();
  await assertShows("43210");
  await sign(5);
  await assertShows("543210");
  assert.equal(await page.locator("#message").inputValue(), "Half a thought");
});
