import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { createSite } from "../../examples/site/app.ts";
import { launchBrowser, needsBrowser } from "../support/browser.ts";
import { answer, call } from "../support/http.ts";
import { runtime } from "../support/runtime.ts";
import { startSite } from "./site_server.ts";

const quietSite = (options = {}) => createSite({ log: (next) => next, ...options });
const PAGE = { accept: "text/html" };
const sign = (site, fields, headers = {}) =>
  call(site, "/", { method: "POST", body: new URLSearchParams(fields), headers, peer: "127.0.0.1" });

test("each client behind the proxy has its own limit, and a refusal is a page", async () => {
  const site = quietSite({ requestsPerMinute: 1 });
  const visit = (peer, forwarded) => answer(site, "/", { peer, headers: { ...PAGE, "x-forwarded-for": forwarded } });
  assert.equal((await visit("127.0.0.1", "192.0.2.1"))[0], 200);
  assert.equal((await visit("127.0.0.1", "192.0.2.2"))[0], 200);
  const [status, body] = await visit("192.0.2.1", "192.0.2.3");
  assert.equal(status, 429);
  assert.match(body, /Back to the guestbook/);
});

test("open feeds have their own ceiling, and do not hold up pages", async () => {
  const site = quietSite({ maxFeeds: 1, maxInFlight: 1 });
  const get = (path) => call(site, path, { peer: "127.0.0.1" });
  const feed = await get("/feed");
  assert.deepEqual([feed.status, (await get("/feed")).status, (await get("/")).status], [200, 429, 200]);
  await feed.body.cancel();
});

test("the form refuses other sites, floods and odd bodies, and the book keeps a hundred notes", async () => {
  // The limit's window slides, so a new minute would make room for another note.
  const [{ now }, start] = [Date, Date.now()];
  Date.now = () => start;
  using _clock = { [Symbol.dispose]: () => void (Date.now = now) };
  const site = quietSite({ notesPerMinute: 101 });
  const note = { name: "=1+1", message: "a\r\n".repeat(140) };
  assert.equal((await sign(site, note, { "sec-fetch-site": "cross-site" })).status, 403);
  assert.equal((await sign(site, [["name", "a"], ["name", "b"]])).status, 422);
  assert.equal((await sign(site, { ...note, message: "a".repeat(20_000) })).status, 413);
  for (let i = 0; i < 101; i++) assert.equal((await sign(site, note)).status, 303);
  assert.equal((await sign(site, note)).status, 429);
  const get = (path, headers = {}) => call(site, path, { peer: "127.0.0.1", headers });
  assert.equal((await (await get("/notes")).json()).length, 100);
  assert.match(await (await get("/notes", { accept: "application/xml" })).text(), /<name>=1\+1<\/name>/);
  assert.match(await (await get("/notes.csv")).text(), /,'=1\+1,/);
});

test("the API is mounted, and its errors stay problem documents", async () => {
  const get = (path) => call(quietSite(), path, { peer: "127.0.0.1" });
  assert.equal((await get("/api/articles")).status, 200);
  assert.equal((await get("/api/none")).headers.get("content-type"), "application/problem+json");
});

const HOSTILE_NAME = `"><img src=x onerror=alert(1)>`;
const HOSTILE_NOTE = "</textarea></p><script>alert(2)</script>\n\nevent: note\ndata: <b>&amp; <%= 1 %>";

// The servers are child processes, so one host is enough.
for (const on of runtime === "node" ? ["deno", "bun", "node"] : []) {
  test(`the site works in Chromium, served by ${on}`, needsBrowser(), async () => {
    await using server = await startSite(on);
    await using browser = await launchBrowser();
    const faults = [];
    const open = async () => {
      const page = await browser.newPage();
      page.on("dialog", (dialog) => (faults.push(dialog.message()), dialog.dismiss()));
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("console", (message) => /Content.Security.Policy/.test(message.text()) && faults.push(message.text()));
      await page.goto(server.url);
      await page.locator('#status[data-state="Live"]').waitFor();
      return page;
    };
    const [writer, reader] = [await open(), await open()];
    const submit = async (fields) => {
      for (const [name, value] of Object.entries(fields)) await writer.locator(`#${name}`).fill(value);
      await Promise.all([writer.waitForEvent("load"), writer.getByRole("button").click()]);
    };
    assert.equal(await writer.locator(".home").evaluate((main) => getComputedStyle(main).display), "grid");

    await submit({ name: " ", link: "javascript:alert(3)", message: HOSTILE_NOTE });
    assert.deepEqual(await writer.locator(".error").allTextContents(), [
      "Tell us your name.",
      "Give an address that starts with https://",
    ]);
    assert.equal(await writer.locator("#message").inputValue(), HOSTILE_NOTE);

    await submit({ name: HOSTILE_NAME, link: 'https://example.com/"onclick="alert(4)' });
    await reader.locator(".fresh").waitFor();
    for (const page of [writer, reader]) {
      const note = page.locator(".note").first();
      assert.deepEqual(await note.locator(".name, p").allTextContents(), [HOSTILE_NAME, HOSTILE_NOTE]);
      assert.equal(await note.locator("a").getAttribute("href"), 'https://example.com/"onclick="alert(4)');
      assert.equal(await page.locator("#notes :is(img, script, b, [onclick])").count(), 0);
      assert.equal(await page.locator(".note").count(), 4);
    }
    assert.equal(await writer.locator("#name").inputValue(), HOSTILE_NAME);

    for (const path of ["/nowhere", "/assets/none.css"]) {
      assert.equal((await writer.goto(server.url + path)).status(), 404);
      assert.equal(await writer.locator("h1").textContent(), "Not Found");
    }
    await writer.getByRole("link", { name: "Articles API" }).click();
    await writer.getByRole("heading", { name: /Articles/ }).first().waitFor();
    assert.deepEqual(faults, []);

    // The reader's feed is still open.
    server.child.kill("SIGTERM");
    await reader.locator('#status:not([data-state="Live"])').waitFor();
    // Deno 2.5 would wait for the spare connections that Chromium sometimes opens.
    if (on === "deno" && process.env.RUNTIMES?.includes("oldest")) await Promise.all([writer.close(), reader.close()]);
    assert.deepEqual(await server.exited, [0, null], server.output());
    assert.match(server.output(), /POST +\/ .*303|303.*POST +\//);
  });
}
